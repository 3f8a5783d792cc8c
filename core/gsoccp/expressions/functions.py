"""The built-in names."""

import math
from typing import NamedTuple

from gsoccp.expressions.operations import COMPUTED, HYPOT


class Function(NamedTuple):
    operation: int
    fewest: int
    most: float


FUNCTIONS = {
    name: Function(code, entry.operands, math.inf if entry.variadic else entry.operands)
    for code, entry in COMPUTED.items()
    for name in ((entry.name,) if entry.spellings is None else entry.spellings)
}
FUNCTIONS["norm"] = Function(HYPOT, 1, math.inf)

CONSTANTS = {"pi": math.pi, "π": math.pi}
