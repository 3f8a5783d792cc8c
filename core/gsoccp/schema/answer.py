"""What every model of an answer is built from."""

from pydantic import BaseModel, ConfigDict

# A value that is not finite is None.
Number = float | None


class Answer(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)
