"""Single values as JSON writers and query strings spell them: boxed in a list, whole numbers as floats, as text."""

import math
import numbers
import re
from collections.abc import Mapping
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import BeforeValidator

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.wording import describe, quote, suggest

_NUMERAL = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)", re.IGNORECASE)
_FLAGS: dict[object, bool] = {"true": True, "false": False, "1": True, "0": False, 1: True, 0: False}
_LARGEST_WHOLE = 2**63 - 1


def unbox(value: Any) -> Any:
    """The item of a list of one, as R writes every scalar."""
    for _ in range(3):
        if isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        else:
            break
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value


def to_extended(value: Any) -> float:
    """A number, which may be infinite."""
    value = unbox(value)
    if value is None:
        raise InvalidInput("expected a number, got null (which is how some languages write NaN and infinity)")
    if isinstance(value, str) and len(value) < 400 and _NUMERAL.fullmatch(text := value.strip().replace("−", "-")):
        value = float(text)
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise InvalidInput(f"expected a number, got {describe(value)}")
    try:
        number = float(value)
    except OverflowError:
        raise InvalidInput("the number is too large for double precision") from None
    if math.isnan(number):
        raise InvalidInput("expected a number, got NaN")
    return number


def to_real(value: Any) -> float:
    if type(value) in (float, int) and -1e308 < value < 1e308:
        return float(value)
    number = to_extended(value)
    if math.isinf(number):
        raise InvalidInput("expected a finite number, got infinity or a number too large for double precision")
    return number


def to_whole(value: Any) -> int:
    if type(value) is not int:
        value = unbox(value)
        if isinstance(value, str) and re.fullmatch("[0-9]{1,19}", value):
            value = int(value)
        elif type(value) is not int:
            if not (number := to_real(value)).is_integer():
                raise InvalidInput(f"expected a whole number, got {number}")
            value = int(number)
    if abs(value) > _LARGEST_WHOLE:
        raise InvalidInput("the number is too large: a whole number must be below 2^63")
    return value


def to_flag(value: Any) -> bool:
    value = unbox(value)
    key = value.strip().lower() if isinstance(value, str) else value
    if not isinstance(key, str | int | float) or key not in _FLAGS:
        raise InvalidInput(f"expected true or false, got {describe(value)}")
    return _FLAGS[key]


def to_text(value: Any) -> str:
    value = unbox(value)
    if not isinstance(value, str):
        raise InvalidInput(f"expected text, got {describe(value)}")
    return value


def to_choice(value: Any, names: tuple[str, ...], aliases: Mapping[str, str] | None = None) -> str:
    """One of `names`, written in any letter case and with `-` or `_`."""
    value = unbox(value)
    if aliases and type(value) in (int, float) and 0 < value < 100:
        value = f"{value:g}"
    if not isinstance(value, str):
        raise InvalidInput(f"expected one of {', '.join(names)}, got {describe(value)}")
    name = value.strip().lower().replace("-", "_")
    if name in names:
        return name
    if aliases and name in aliases:
        return aliases[name]
    raise InvalidInput(f"unknown value {quote(value)}{suggest(name, names)}")


def spelled_freely(literal: Any, aliases: Mapping[str, str] | None = None) -> BeforeValidator:
    names = get_args(literal)
    return BeforeValidator(lambda value: to_choice(value, names, aliases))


# In `Annotated`, bounds go before these, so that they show in the JSON schema.
REAL, WHOLE = BeforeValidator(to_real), BeforeValidator(to_whole)

Real = Annotated[float, REAL]
Flag = Annotated[bool, BeforeValidator(to_flag)]
