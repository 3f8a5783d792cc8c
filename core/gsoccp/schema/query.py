"""Options as a query string or a command line gives them: every value is text."""

from collections.abc import Mapping
from typing import Any

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.reading import parse_json
from gsoccp.schema.wording import shorten

_LISTS = ("x0", "start_box.low", "start_box.high")


def options_from_text(texts: Mapping[str, str]) -> dict[str, Any]:
    """An `options` document. A list is JSON or `1,2,3`; an object is JSON or its fields, as in `start_box.low`.

    `x0` may also be `p=1,q=2`, and `start_box` `low,high`.
    """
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


def _plain_value(name: str, text: str) -> Any:
    if name == "x0" and "=" in text:
        # A name's index may hold commas, so each comma that separates is the first after an `=`.
        first, *others, last = text.split("=")
        between = [other.partition(",") for other in others]
        names, values = [first, *(part[2] for part in between)], [*(part[0] for part in between), last]
        return dict(zip(names, values, strict=True))
    if name == "start_box" and text.count(",") == 1:
        return dict(zip(("low", "high"), text.split(","), strict=True))
    return text.split(",") if name in _LISTS else text


def _value(name: str, text: str) -> Any:
    if name == "label":
        return text
    if not text.lstrip().startswith(("[", "{")):
        return _plain_value(name, text)
    try:
        return parse_json(text.encode(errors="replace"))
    except InvalidInput as error:
        raise InvalidInput(error.cause, f"options.{shorten(name)}") from None
