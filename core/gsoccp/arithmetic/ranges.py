"""The ranges of functions over intervals, from libm's values at the ends and at the turning points between them.

Assumed of libm: a result is within `LIBM_ERROR` of the true value, relatively, or else underflows; and a zero at the
argument 0 or 1 is exact. That allows 16 units in the last place.
"""

import math

import numpy as np

from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.intervals import Interval
from gsoccp.arithmetic.polygamma import polygamma
from gsoccp.compiled.jit import inline, inner

LIBM_ERROR = 2.0**-48
# For the gamma family, and for normcdf, whose argument is rounded on its way to erfc.
SPECIAL_ERROR = 2.0**-40

PI = (math.pi, math.nextafter(math.pi, 4))


@inner
def from_libm(argument: float, value: float, error: float) -> Interval:
    if (value == 0) & ((argument == 0) | (argument == 1)):
        return iv.ZERO
    one, other = value * (1 - error), value * (1 + error)
    return iv.down(min(one, other)), iv.up(max(one, other))


@inline
def truth(surely: bool, possibly: bool) -> Interval:
    return 1.0 if surely else 0.0, 1.0 if possibly else 0.0


@inline
def overlap(a: Interval, b: Interval) -> bool:
    return (a[0] <= b[1]) & (b[0] <= a[1])


@inline
def same_number(a: Interval, b: Interval) -> bool:
    return (a[0] == b[1]) & (a[1] == b[0])


@inline
def guarded(taken: Interval, value: Interval) -> Interval:
    """`value` where `taken` is 1, and 0 where it is 0."""
    return iv.hull(value if taken[1] else iv.EMPTY, iv.EMPTY if taken[0] else iv.ZERO)


@inner
def meets_angle(a: Interval, first: float, spacing: float) -> bool:
    """Whether a may hold π·(first + k·spacing) for a whole k. The spacing is a power of 2."""
    low, high = iv.subtract(iv.divide(a, PI), (first, first))
    return bool(np.ceil(low / spacing) * spacing <= high)


@inner
def wave(a: Interval, at_low: float, at_high: float, crest: float) -> Interval:
    """sin or cos, from its values at the ends. It is 1 at π·crest."""
    low, high = iv.hull(from_libm(a[0], at_low, LIBM_ERROR), from_libm(a[1], at_high, LIBM_ERROR))
    return (
        -1.0 if meets_angle(a, crest + 1, 2.0) else max(low, -1.0),
        1.0 if meets_angle(a, crest, 2.0) else min(high, 1.0),
    )


@inline
def meets_cut(a: Interval, b: Interval) -> bool:
    """atan2 jumps across the half-line a = 0, b ≤ 0."""
    return iv.contains(a, 0.0) & (b[0] <= 0)


@inner
def atan2(a: Interval, b: Interval) -> Interval:
    if meets_cut(a, b):
        return -PI[1], PI[1]
    result = iv.EMPTY
    for corner in range(4):
        result = iv.hull(result, from_libm(a[corner & 1], math.atan2(a[corner & 1], b[corner >> 1]), LIBM_ERROR))
    return result


@inline
def is_whole(a: Interval) -> bool:
    return (a[0] == a[1]) & (a[0] == np.floor(a[0]))


@inner
def _positive_power(a: Interval, b: Interval) -> Interval:
    """For a ≥ 0, where the power is monotone in each operand."""
    result = iv.EMPTY
    for corner in range(2 if b[0] == b[1] else 4):
        base, exponent = abs(a[corner & 1]), b[corner >> 1]
        value = np.power(base, exponent)
        result = iv.hull(result, iv.ONE if (base == 1) | (exponent == 0) else from_libm(base, value, LIBM_ERROR))
    return max(result[0], 0.0), result[1]


@inner
def power(a: Interval, b: Interval) -> Interval:
    """A negative base has a power only at a whole exponent."""
    result = _positive_power((max(a[0], 0.0), a[1]), b) if a[1] >= 0 else iv.EMPTY
    if (a[0] < 0) & (np.ceil(b[0]) <= b[1]):
        size = _positive_power((max(-a[1], 0.0), -a[0]), b)
        if not is_whole(b):
            return iv.hull(result, (-size[1], size[1]))
        return iv.hull(result, iv.negate(size) if b[0] % 2 else size)
    return result


@inline
def meets_gamma_pole(a: Interval) -> bool:
    return bool(np.ceil(a[0]) <= min(a[1], 0.0))


@inner
def polygamma_range(order: Interval, a: Interval) -> Interval:
    """Monotone for a > 0. ψ is a difference of terms of order 1, so near its root the error is absolute."""
    one, other = polygamma(order[0], a[0]), polygamma(order[0], a[1])
    if (a[0] <= 0) | (a[1] == math.inf) | (not is_whole(order)) | math.isnan(one + other):
        return iv.ENTIRE
    result = iv.hull(from_libm(a[0], one, SPECIAL_ERROR), from_libm(a[1], other, SPECIAL_ERROR))
    return iv.add(result, (-SPECIAL_ERROR, SPECIAL_ERROR))
