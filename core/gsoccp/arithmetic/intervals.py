"""Closed intervals with outward rounding: each result holds the exact result for all reals in the operands.

An end may be infinite, which means "unbounded". An exact result is not widened, so zeros stay zeros: the rounding
error of each end is itself computed exactly, and its sign says whether to step to the next double.
Only `intersect`, `hull` and `is_empty` take an empty interval. An array of intervals has the shape (count, 2).
"""

import math

from gsoccp.arithmetic.double_double import exact_sum
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.intrinsics import fma
from gsoccp.compiled.jit import inline, inner

Interval = tuple[float, float]

ZERO, ONE, UNIT = (0.0, 0.0), (1.0, 1.0), (0.0, 1.0)
ENTIRE, NONNEGATIVE, EMPTY = (-math.inf, math.inf), (0.0, math.inf), (math.inf, -math.inf)

LARGEST = 1.7976931348623157e308
# More than any error by underflow, and no subnormal number, which would be slow.
TINY = 2.0**-1020
# Below this, the rounding error of a product may itself underflow.
_EXACT_ERRORS = 2.0**-960
# Just over half a unit in the last place (Rump, Zimmermann, Boldo and Melquiond, 2009).
_STEP = 2.0**-53 * (1 + 2.0**-52)


@inline
def down(a: float) -> float:
    """A double below a, and so below every real that rounds to a."""
    a = LARGEST if a > LARGEST else a
    return a - (abs(a) * _STEP + TINY)


@inline
def up(a: float) -> float:
    return -down(-a)


@inline
def _sum_down(a: float, b: float) -> float:
    total, error = exact_sum(a, b)
    return total if error >= 0 else down(total)


@inline
def _product_down(a: float, b: float) -> float:
    if (a == 0) | (b == 0):
        return 0.0
    product = a * b
    if (fma(a, b, -product) >= 0) & (abs(product) > _EXACT_ERRORS):
        return product
    return down(product) if (product < 0) | (product > 4 * TINY) | ((a < 0) != (b < 0)) else 0.0


@inner
def _quotient_down(a: float, b: float) -> float:
    """For b ≥ 0."""
    if (a == 0) | ((a > 0) & (b == math.inf)):
        return 0.0
    quotient = a / abs(b)
    if (fma(-quotient, b, a) >= 0) & (abs(a) > _EXACT_ERRORS):
        return quotient
    return down(quotient) if (a < 0) | (quotient > 4 * TINY) else 0.0


@inner
def add(a: Interval, b: Interval) -> Interval:
    return _sum_down(a[0], b[0]), -_sum_down(-a[1], -b[1])


@inline
def negate(a: Interval) -> Interval:
    return -a[1], -a[0]


@inline
def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, (-b[1], -b[0]))


@inner
def multiply(a: Interval, b: Interval) -> Interval:
    """0 times an unbounded interval is 0."""
    low = min(_product_down(a[0], b[1] if a[0] < 0 else b[0]), _product_down(a[1], b[1] if a[1] < 0 else b[0]))
    high = min(_product_down(-a[0], b[0] if a[0] < 0 else b[1]), _product_down(-a[1], b[0] if a[1] < 0 else b[1]))
    return low, -high


@inner
def divide(a: Interval, b: Interval) -> Interval:
    """The quotients by all of b but 0. ENTIRE if b is 0, or has both signs."""
    if b[0] < 0:
        a, b = negate(a), negate(b)
    if (b[0] < 0) | (b[1] == 0):
        return ENTIRE
    return _quotient_down(a[0], b[0] if a[0] < 0 else b[1]), -_quotient_down(-a[1], b[0] if a[1] > 0 else b[1])


@inline
def absolute(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


@inner
def square(a: Interval) -> Interval:
    return multiply(absolute(a), absolute(a))


@inner
def sqrt(a: Interval) -> Interval:
    """The roots of the part that is not negative; 0 if there is none."""
    least, most = max(a[0], 0.0), max(a[1], 0.0)
    low, high = math.sqrt(least), math.sqrt(most)
    low_holds = (least == 0) | ((fma(low, low, -least) <= 0) & (least > _EXACT_ERRORS))
    high_holds = (most == 0) | ((fma(high, high, -most) >= 0) & (most > _EXACT_ERRORS))
    return low if low_holds else down(low), high if high_holds else up(high)


@inline
def minimum(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), min(a[1], b[1])


@inline
def maximum(a: Interval, b: Interval) -> Interval:
    return max(a[0], b[0]), max(a[1], b[1])


@inline
def hull(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), max(a[1], b[1])


@inline
def intersect(a: Interval, b: Interval) -> Interval:
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else EMPTY


@inline
def is_empty(a: Interval) -> bool:
    return not a[0] <= a[1]


@inline
def contains(a: Interval, number: float) -> bool:
    return (a[0] <= number) & (number <= a[1])


@inline
def magnitude(a: Interval) -> float:
    return max(-a[0], a[1])


@inline
def around(centre: float, radius: float) -> Interval:
    """An infinite centre, such as a missing bound, stays as it is."""
    return add((centre, centre), (-radius, radius)) if abs(centre) < math.inf else (centre, centre)


@inline
def load(intervals: Floats, i: int) -> Interval:
    return intervals[i, 0], intervals[i, 1]


@inline
def store(intervals: Floats, i: int, a: Interval) -> None:
    intervals[i, 0], intervals[i, 1] = a
