"""Options as a query string or a command line gives them: every value is text."""

from collections.abc import Mapping
from typing import Any

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.reading import parse_json
from gsoccp.schema.wording import shorten

_LISTS = ("x0", "start_box.low", "start_box.high")


def options_from_text(texts: Mapping[str, str]) -> dict[str, Any]:
    """An `options` document. A list is JSON or `1,2,3`; an object is JSON or its fields, as in `start_box.low`."""
    options: dict[str, Any] = {}
    for name, text in texts.items():
        if not text.strip():
            continue
        outer, dot, inner = name.partition(".")
        if not dot:
            options[name] = _value(name, text)
        elif outer in texts:
            raise InvalidInput("is given both whole and by its fields", f"options.{shorten(outer)}")
        else:
            options.setdefault(outer, {})[inner] = _value(name, text)
    return options


def _value(name: str, text: str) -> Any:
    if not text.lstrip().startswith(("[", "{")):
        return text.split(",") if name in _LISTS else text
    try:
        return parse_json(text.encode(errors="replace"))
    except InvalidInput as error:
        raise InvalidInput(error.cause, f"options.{shorten(name)}") from None
