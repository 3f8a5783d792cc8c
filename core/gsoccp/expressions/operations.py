"""The operations of an expression, each with its first and second derivatives."""

import math

import numpy as np

from gsoccp.compiled.jit import inline, inner

CONSTANT, VARIABLE, ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, SQUARE, FIXED_POWER, POWER = range(10)
SQRT, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ABS, ATAN2, MIN, MAX, HYPOT = range(10, 27)

# A value, then its derivatives by a, b, aa, ab and bb.
Jet = tuple[float, float, float, float, float, float]


@inline
def apply(operation: int, a: float, b: float) -> Jet:
    """A unary operation ignores b. At a kink the derivative is one from the subdifferential."""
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
    if SQRT <= operation <= ABS:
        value, slope, curvature = _function(operation, a)
        return value, slope, 0.0, curvature, 0.0, 0.0
    return _binary(operation, a, b)


@inner
def _function(operation: int, a: float) -> tuple[float, float, float]:
    if operation == SQRT:
        root = math.sqrt(a)
        return root, 0.5 / root, -0.25 / (a * root)
    if operation == EXP:
        value = math.exp(a)
        return value, value, value
    if operation == LOG:
        return math.log(a), 1 / a, -1 / (a * a)
    if operation == SIN:
        return math.sin(a), math.cos(a), -math.sin(a)
    if operation == COS:
        return math.cos(a), -math.sin(a), -math.cos(a)
    if operation == TAN:
        value = math.tan(a)
        return value, 1 + value * value, 2 * value * (1 + value * value)
    if operation == ASIN:
        slope = 1 / math.sqrt((1 - a) * (1 + a))
        return math.asin(a), slope, a * slope * slope * slope
    if operation == ACOS:
        slope = -1 / math.sqrt((1 - a) * (1 + a))
        return math.acos(a), slope, a * slope * slope * slope
    if operation == ATAN:
        slope = 1 / (1 + a * a)
        return math.atan(a), slope, -2 * a * slope * slope
    if operation == SINH:
        return math.sinh(a), math.cosh(a), math.sinh(a)
    if operation == COSH:
        return math.cosh(a), math.sinh(a), math.cosh(a)
    if operation == TANH:
        sech = 1 / math.cosh(a)
        return math.tanh(a), sech * sech, -2 * math.tanh(a) * sech * sech
    return abs(a), 1.0 if a >= 0 else -1.0, 0.0


@inner
def _binary(operation: int, a: float, b: float) -> Jet:
    if operation == DIVIDE:
        value, inverse = a / b, 1 / b
        return value, inverse, -value * inverse, 0.0, -inverse * inverse, 2 * value * inverse * inverse
    if operation == FIXED_POWER or operation == POWER:  # noqa: SIM109  (a tuple test compiles to a loop)
        return _power(a, b, operation == POWER)
    if operation == ATAN2:
        inverse = 1 / (a * a + b * b)
        by_a, by_b = b * inverse, -a * inverse
        return math.atan2(a, b), by_a, by_b, 2 * by_a * by_b, by_b * by_b - by_a * by_a, -2 * by_a * by_b
    if operation == HYPOT:
        norm = math.hypot(a, b)
        if norm == 0:
            return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        by_a, by_b = a / norm, b / norm
        return norm, by_a, by_b, by_b * by_b / norm, -by_a * by_b / norm, by_a * by_a / norm
    if (a <= b) == (operation == MIN):
        return a, 1.0, 0.0, 0.0, 0.0, 0.0
    return b, 0.0, 1.0, 0.0, 0.0, 0.0


@inner
def _power(a: float, b: float, exponent_varies: bool) -> Jet:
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
