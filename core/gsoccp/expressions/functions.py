"""The built-in names, and what each operation makes of constants."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from gsoccp.expressions import operations as op


class Function(NamedTuple):
    operation: int
    fewest: int = 1
    most: float = 1


FUNCTIONS = {
    "sqrt": Function(op.SQRT),
    "exp": Function(op.EXP),
    "log": Function(op.LOG),
    "sin": Function(op.SIN),
    "cos": Function(op.COS),
    "tan": Function(op.TAN),
    "asin": Function(op.ASIN),
    "acos": Function(op.ACOS),
    "atan": Function(op.ATAN),
    "sinh": Function(op.SINH),
    "cosh": Function(op.COSH),
    "tanh": Function(op.TANH),
    "abs": Function(op.ABS),
    "atan2": Function(op.ATAN2, 2, 2),
    "min": Function(op.MIN, 2, math.inf),
    "max": Function(op.MAX, 2, math.inf),
    "hypot": Function(op.HYPOT, 2, math.inf),
}
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in _ALIASES.items()}

CONSTANTS = {"pi": math.pi, "π": math.pi}

_UNARY: dict[int, Callable[[float], float]] = {
    op.NEGATE: operator.neg,
    op.ABS: abs,
    **{f.operation: getattr(math, name) for name, f in FUNCTIONS.items() if f.most == 1 and hasattr(math, name)},
}
_BINARY: dict[int, Callable[[float, float], float]] = {
    op.ADD: operator.add,
    op.SUBTRACT: operator.sub,
    op.MULTIPLY: operator.mul,
    op.DIVIDE: operator.truediv,
    op.POWER: math.pow,
    op.ATAN2: math.atan2,
    op.MIN: min,
    op.MAX: max,
    op.HYPOT: math.hypot,
}


def fold(operation: int, a: float, b: float) -> float:
    """The operation's value, with NaN where it is undefined and infinity where it overflows."""
    try:
        return _BINARY[operation](a, b) if operation in _BINARY else _UNARY[operation](a)
    except OverflowError:
        return math.inf
    except (ValueError, ZeroDivisionError):
        return math.nan
