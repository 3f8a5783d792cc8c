"""One row, with G between two bounds. It stands for `nonneg`, `free`, `zero`, `box` and rows of zero weight.

`product` says what each function computes.
"""

import math
from typing import NamedTuple

from gsoccp.arithmetic import double_double as dd
from gsoccp.arithmetic import intervals as iv
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner

# A scaled bound this far away is no bound, and its square is still a double.
_OUT_OF_REACH = 1e100


@inline
def smooth_plus(z: float, smoothing: float) -> tuple[float, float, float]:
    """max(z, 0) as (z + root)/2 with root = √(z² + 4·smoothing²), without cancellation; its slope; and the root."""
    root = math.sqrt(z * z + 4 * smoothing * smoothing)
    if root == 0:
        return 0.0, 0.5, 0.0
    value = (z + root) / 2 if z > 0 else 2 * smoothing * smoothing / (root - z)
    return value, value / root, root


@inline
def natural_map(lower: float, upper: float, G: float, f: float, smoothing: float) -> tuple[float, float]:
    """The median of G - upper, f and G - lower, plus what the smoothing adds at each of the two kinks."""
    below, above = G - lower, G - upper
    if below == math.inf and above == -math.inf:
        return f, 1.0
    low, low_slope, _ = smooth_plus(-abs(f - below), smoothing)
    high, high_slope, _ = smooth_plus(-abs(f - above), smoothing)
    if f > below:
        return below - low + high, low_slope - high_slope
    if f < above:
        return above - low + high, high_slope - low_slope
    return f - low + high, 1 - low_slope - high_slope


@inner
def precise_natural_map(lower: float, upper: float, G: dd.Pair, f: dd.Pair) -> float:
    below = dd.add(G, (-lower, 0.0))[0] if lower > -math.inf else math.inf
    above = dd.add(G, (-upper, 0.0))[0] if upper < math.inf else -math.inf
    return below if f[0] > below else above if f[0] < above else f[0]


@inner
def enclose(lower: iv.Interval, upper: iv.Interval, G: iv.Interval, f: iv.Interval) -> tuple[iv.Interval, iv.Interval]:
    """The natural map and its slope."""
    z, value = iv.subtract(G, f), f
    if z[0] < lower[1]:
        value = iv.minimum(value, iv.subtract(G, lower))
    if z[1] > upper[0]:
        value = iv.maximum(value, iv.subtract(G, upper))
    if z[1] <= lower[0] or z[0] >= upper[1] or lower[0] == upper[1]:
        return value, iv.ZERO
    return value, iv.ONE if lower[1] <= z[0] and z[1] <= upper[0] else iv.UNIT


@inline
def margins(lower: float, upper: float, F: float, G: float) -> tuple[float, float, float]:
    """F may be positive only if there is a lower bound to press on, and negative only if there is an upper one."""
    has_lower, has_upper = lower > -math.inf, upper < math.inf
    pressed = lower if has_lower and (F > 0 or not has_upper) else upper if has_upper else 0.0
    F_margin = min(math.inf if has_lower else -F, math.inf if has_upper else F)
    return min(G - lower, upper - G), F_margin, F * (G - pressed)


class FischerBurmeister(NamedTuple):
    """What each kind of cone's function of that name reads, and what it fills."""

    v: Floats  # F, then G
    scale: Floats  # a factor on each of those
    smoothing: float
    phi: Floats  # filled: the function
    slopes: Floats  # the scaled Jacobian of v
    out: Floats  # filled: the Jacobian of phi
    columns: int  # how many of it; 0 for the function alone


@inline
def _phi(a: float, b: float, smoothing: float) -> tuple[float, float, float]:
    root = math.sqrt(a * a + b * b + 2 * smoothing * smoothing)
    if root == 0:
        return 0.0, 0.5, 0.5
    value = 2 * (a * b - smoothing * smoothing) / (a + b + root) if a + b > 0 else a + b - root
    return value, 1 - a / root, 1 - b / root


@inline
def fischer_burmeister(lower: float, upper: float, row: int, terms: FischerBurmeister) -> None:
    """Billups's nesting for two bounds: φ(G - lower, -φ(upper - G, -F))."""
    v, scale, smoothing, phi, slopes, out, columns = terms
    G = len(v) // 2 + row
    above, below = (v[G] - lower) * scale[G], (upper - v[G]) * scale[G]
    value, by_G, by_F = v[row] * scale[row], 0.0, 1.0
    if below < _OUT_OF_REACH:
        negated, by_G, by_F = _phi(below, -value, smoothing)
        value = -negated
    if lower == upper:
        value, by_G, by_F = above, 1.0, 0.0
    elif above < _OUT_OF_REACH:
        value, by_above, by_inner = _phi(above, value, smoothing)
        by_G, by_F = by_above + by_inner * by_G, by_inner * by_F
    phi[row] = value
    for column in range(columns):
        out[row, column] = by_G * slopes[G, column] + by_F * slopes[row, column]
