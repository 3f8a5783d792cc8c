"""The operations in doubles, each with its first and second derivatives."""

import math
import re

import numpy as np

from gsoccp.arithmetic.polygamma import polygamma
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.formulas import switch
from gsoccp.expressions.operations import ADD, COMPUTED, MULTIPLY, NEGATE, SQUARE, SUBTRACT, Operation

# A value, then its derivatives by a, b, aa, ab and bb.
Jet = tuple[float, float, float, float, float, float]


@inline
def apply(operation: int, a: float, b: float) -> Jet:
    """A unary operation ignores b. The commonest five are written out, to spare the tape's loop a call."""
    if operation == ADD:
        return a + b, 1.0, 1.0, 0.0, 0.0, 0.0
    if operation == SUBTRACT:
        return a - b, 1.0, -1.0, 0.0, 0.0, 0.0
    if operation == MULTIPLY:
        return a * b, b, a, 0.0, 1.0, 0.0
    if operation == SQUARE:
        return a * a, 2 * a, 0.0, 2.0, 0.0, 0.0
    if operation == NEGATE:
        return -a, -1.0, 0.0, 0.0, 0.0, 0.0
    return _jet(operation, a, b)


@inline
def quotient_jet(a: float, b: float) -> Jet:
    value, inverse = a / b, 1 / b
    return value, inverse, -value * inverse, 0.0, -inverse * inverse, 2 * value * inverse * inverse


@inline
def hypot_jet(a: float, b: float) -> Jet:
    norm = math.hypot(a, b)
    if norm == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    by_a, by_b = a / norm, b / norm
    return norm, by_a, by_b, by_b * by_b / norm, -by_a * by_b / norm, by_a * by_a / norm


@inner
def power_jet(a: float, b: float, exponent_varies: bool) -> Jet:
    value = a * a * a if b == 3 else np.power(a, b)
    if a != 0:
        by_a = b * value / a
        by_aa = (b - 1) * by_a / a
    else:
        by_a = b * np.power(a, b - 1) if b != 0 else 0.0
        by_aa = b * (b - 1) * np.power(a, b - 2) if b * (b - 1) != 0 else 0.0
    if not exponent_varies or a == 0:
        return value, by_a, 0.0, by_aa, 0.0, 0.0
    logarithm = math.log(a)
    return value, by_a, value * logarithm, by_aa, value / a + by_a * logarithm, value * logarithm * logarithm


@inline
def where(condition: bool, a: float, b: float) -> float:
    return a if condition else b


def _line(entry: Operation) -> str:
    if entry.jet:
        return f"return {entry.jet}"
    s, t, *curvatures = (
        f"1.0 * ({text})" if re.search("[<=]", text) else text
        for text in (*(*entry.slopes, "0")[:2], *(*entry.curvatures, "0", "0", "0")[:3])
    )
    line = f"v = {entry.formula}; s = {s}; t = {t}; return v, s, t, {', '.join(curvatures)}"
    # Whole numbers become doubles, but for exponents: a whole power is a product.
    return re.sub(r"(?<![\w.])(?<!\*\* )(\d+)(?![\w.])", r"\1.0", line)


_HELPERS = (quotient_jet, hypot_jet, power_jet, where, polygamma, np.sign, np.floor, np.ceil, np.log2)
_jet = switch(
    "jet(operation, a, b)",
    {code: _line(entry) for code, entry in COMPUTED.items() if code not in (ADD, SUBTRACT, MULTIPLY, SQUARE, NEGATE)},
    "return nan, nan, nan, nan, nan, nan",
    vars(math) | {helper.__name__: helper for helper in _HELPERS},
)
