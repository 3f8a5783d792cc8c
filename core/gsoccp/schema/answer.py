"""What every model of an answer is built from."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

# A value that is not finite is None.
Number = float | None

_ADDED = "x-added"


def added(description: str, default: Any = None) -> Any:
    """A field that answers stored by an earlier release lack, so that OpenAPI must not require it."""
    return Field(default, description=description, json_schema_extra={_ADDED: True})


def added_list(description: str) -> Any:
    return Field(default_factory=list, description=description, json_schema_extra={_ADDED: True})


def _leave_added_optional(schema: dict[str, Any]) -> None:
    for name, field in schema["properties"].items():
        if field.pop(_ADDED, False):
            field.pop("default", None)  # generated clients take a field with a default for a required one
            schema["required"] = [other for other in schema.get("required", ()) if other != name]


class Answer(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True, json_schema_extra=_leave_added_optional)
