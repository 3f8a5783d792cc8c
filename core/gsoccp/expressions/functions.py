"""The built-in names."""

import math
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
