"""The operations in double-double, with what is needed to trust a result: its error, poles and jumps."""

import math

from gsoccp.arithmetic import double_double, elementary
from gsoccp.arithmetic.double_double import PRECISION, Pair
from gsoccp.arithmetic.elementary import UNDEFINED
from gsoccp.arithmetic.intervals import TINY, around
from gsoccp.arithmetic.polygamma import polygamma
from gsoccp.compiled.jit import inner
from gsoccp.expressions.breaks import meets_pole, straddled_jump
from gsoccp.expressions.formulas import switch
from gsoccp.expressions.jets import apply
from gsoccp.expressions.operations import ADD, COMPUTED, PRECISIONS, SUBTRACT
from gsoccp.expressions.tape import is_taken

_precise = switch(
    "precise(operation, a, b)",
    {code: f"return {entry.precise}" for code, entry in COMPUTED.items()},
    "return UNDEFINED",
    vars(double_double) | vars(elementary) | {"polygamma": polygamma},
)


@inner
def precise(operation: int, a: Pair, b: Pair) -> Pair:
    """The high part is NaN if the result is undefined or overflows, or if an operand that counts is NaN."""
    if math.isnan(a[0]) | (math.isnan(b[0]) & is_taken(operation, a[0])):
        return UNDEFINED
    result = _precise(operation, a, b)
    return result if math.isfinite(result[0]) else UNDEFINED


@inner
def precise_error(operation: int, a: float, b: float, value: float) -> float:
    """A bound on the error of `precise` itself, underflow included, from the high parts."""
    precision, size = PRECISIONS[operation], abs(value)
    if precision > PRECISION:
        # A function's reduced argument is rounded, and so is the exponent of a very large or small value.
        jet = apply(operation, a, b)
        moved = abs(a * jet[1]) + abs(b * jet[2])
        size = (size * (1 + abs(math.log(size))) if size > 0 else 0.0) + (moved if moved < math.inf else 0.0)
    exact_zero = (value == 0) & ((a == 0) | (b == 0) | (a == 1) | (operation == ADD) | (operation == SUBTRACT))
    return 0.0 if (precision == 0) | exact_zero else precision * size + TINY


@inner
def is_regular(operation: int, a: float, a_radius: float, b: float, b_radius: float) -> bool:
    """False if the operands' ranges touch a pole. A continuous edge of the domain, as sqrt's, is regular."""
    return not meets_pole(operation, around(a, a_radius), around(b, b_radius))


@inner
def jump(operation: int, a: float, a_radius: float, b: float, b_radius: float) -> float:
    """The size of the jump that the operands' ranges straddle, or 0."""
    return straddled_jump(operation, around(a, a_radius), around(b, b_radius))
