"""Where an operation breaks, for operands that range over intervals: at a pole, and at a jump."""

import numpy as np

from gsoccp.arithmetic import intervals, ranges
from gsoccp.compiled.jit import inline
from gsoccp.expressions.formulas import switch
from gsoccp.expressions.operations import COMPUTED


@inline
def _width(a: intervals.Interval) -> float:
    return a[1] - a[0] if a[0] < a[1] else 0.0


INTERVAL_NAMES = vars(intervals) | vars(ranges) | {"np": np, "width": _width}

meets_pole = switch(
    "meets_pole(operation, a, b)",
    {code: f"return {entry.pole}" for code, entry in COMPUTED.items() if entry.pole},
    "return False",
    INTERVAL_NAMES,
)
straddled_jump = switch(
    "straddled_jump(operation, a, b)",
    {code: f"return {entry.jump}" for code, entry in COMPUTED.items() if entry.jump},
    "return 0.0",
    INTERVAL_NAMES,
)
