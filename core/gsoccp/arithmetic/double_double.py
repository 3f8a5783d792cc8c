"""About 32 digits: a number is the sum of a high and a low double (Dekker, 1971; Joldes, Muller and Popescu, 2017).

Each operation is accurate to `PRECISION` of its result. The high part is the nearest double, and has the sign.
"""

import math

from gsoccp.compiled.intrinsics import fma
from gsoccp.compiled.jit import inline, inner

Pair = tuple[float, float]

PRECISION = 2.0**-100


@inline
def exact_sum(a: float, b: float) -> Pair:
    high = a + b
    part = high - a
    return high, (a - (high - part)) + (b - part)


@inline
def exact_product(a: float, b: float) -> Pair:
    high = a * b
    return high, fma(a, b, -high)


@inline
def _normal(high: float, low: float) -> Pair:
    total = high + low
    return total, low - (total - high)


@inner
def add(a: Pair, b: Pair) -> Pair:
    high, error = exact_sum(a[0], b[0])
    low, rest = exact_sum(a[1], b[1])
    high, error = _normal(high, error + low)
    return _normal(high, error + rest)


@inline
def negate(a: Pair) -> Pair:
    return -a[0], -a[1]


@inline
def subtract(a: Pair, b: Pair) -> Pair:
    return add(a, (-b[0], -b[1]))


@inner
def multiply(a: Pair, b: Pair) -> Pair:
    high, error = exact_product(a[0], b[0])
    return _normal(high, error + (a[0] * b[1] + a[1] * b[0]))


@inner
def divide(a: Pair, b: Pair) -> Pair:
    first = a[0] / b[0]
    return _normal(first, subtract(a, multiply(b, (first, 0.0)))[0] / b[0])


@inner
def sqrt(a: Pair) -> Pair:
    root = math.sqrt(a[0])
    return _normal(root, (fma(-root, root, a[0]) + a[1]) / (2 * root)) if root > 0 else (root, 0.0)


@inline
def less(a: Pair, b: Pair) -> bool:
    return a[0] < b[0] or (a[0] == b[0] and a[1] < b[1])
