"""The smoothed natural map G - Π(G - f), where f = gain·(F + rho·(G - centre)), and its slopes P = Π'.

Π projects on an interval or a cone, with max(z, 0) smoothed to (z + √(z² + 4·smoothing²))/2 (Chen, Harker, Kanzow and
Smale). For a contact it is Alart and Curnier's map: the normal force is projected first, and then the tangential one on
the disc that it allows. That needs no De Saxcé term, holds at μ = 0, and lets the tangents have a gain of their own.
"""

import math

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.compiled.jit import inline, kernel
from gsoccp.cones.product import INTERVAL, LOWER, MU, SOC, UPPER
from gsoccp.newton.slopes import write_cone_slopes


@kernel
def natural_map(
    kind: Indices, start: Indices, constants: Floats, values: Floats, centre: Floats, gain: Floats, rho: Floats,
    smoothings: Floats, residual: Floats, slope_ptr: Integers, slope_rows: Integers, slopes: Floats,
) -> None:  # fmt: skip
    """Fill `residual` and `slopes`. The smoothing, like the gain and rho, is given by rows."""
    n = len(residual)
    G = values[n:]
    for i in range(n):
        residual[i] = gain[i] * (values[i] + rho[i] * (G[i] - centre[i]))
    for block in range(len(kind)):
        head, end, smoothing = start[block], start[block + 1], smoothings[start[block]]
        if kind[block] == INTERVAL:
            below, above = G[head] - constants[block, LOWER], G[head] - constants[block, UPPER]
            residual[head], slopes[slope_ptr[head]] = _interval(residual[head], below, above, smoothing)
            continue
        z, tail = G[head] - residual[head], 0.0
        for i in range(head + 1, end):
            residual[i] = G[i] - residual[i]
            tail += residual[i] * residual[i]
        tail = math.sqrt(tail)
        for i in range(head + 1, end):
            residual[i] = residual[i] / tail if tail > 0 else 0.0
        if kind[block] == SOC:
            first, shrink, p1, p2 = _cone(z, tail, smoothing)
            write_cone_slopes(slope_ptr, slope_rows, slopes, residual, head, end, shrink, p1, p2)
        else:
            first, shrink = _contact(
                z, tail, constants[block, MU], smoothing, residual[head:end], slopes[slope_ptr[head] :]
            )
        residual[head] = G[head] - first
        for i in range(head + 1, end):
            residual[i] = G[i] - shrink * tail * residual[i]


@inline
def _plus(z: float, smoothing: float) -> tuple[float, float, float]:
    """The smoothed max(z, 0) without cancellation, its slope, and the square root in it."""
    root = math.sqrt(z * z + 4 * smoothing * smoothing)
    if root == 0:
        return 0.0, 0.5, 0.0
    value = (z + root) / 2 if z > 0 else 2 * smoothing * smoothing / (root - z)
    return value, value / root, root


@inline
def _interval(f: float, below: float, above: float, smoothing: float) -> tuple[float, float]:
    """The median of G - upper, f and G - lower, plus what the smoothing adds at each of the two kinks."""
    if below == math.inf and above == -math.inf:
        return f, 1.0
    low, low_slope, _ = _plus(-abs(f - below), smoothing)
    high, high_slope, _ = _plus(-abs(f - above), smoothing)
    if f > below:
        return below - low + high, low_slope - high_slope
    if f < above:
        return above - low + high, high_slope - low_slope
    return f - low + high, 1 - low_slope - high_slope


@inline
def _cone(z: float, tail: float, smoothing: float) -> tuple[float, float, float, float]:
    """The projection's head, the factor on its tail, and the slopes at the two spectral values."""
    upper, p1, upper_root = _plus(z + tail, smoothing)
    lower, p2, lower_root = _plus(z - tail, smoothing)
    return (
        (upper + lower) / 2,
        (upper + lower) / (upper_root + lower_root) if upper_root + lower_root > 0 else 0.5,
        p1,
        p2,
    )


@inline
def _contact(z: float, tail: float, mu: float, smoothing: float, axis: Floats, slopes: Floats) -> tuple[float, float]:
    """The normal force and the factor on the tangential one. min(tail, radius) is half of |sum| - |difference|."""
    normal, normal_slope, _ = _plus(z, smoothing)
    radius, dim = mu * normal, len(axis)
    _, outer, outer_root = _plus(tail + radius, mu * smoothing)
    _, sliding, inner_root = _plus(tail - radius, mu * smoothing)
    shrink = 2 * radius / (outer_root + inner_root) if radius > 0 else 0.0
    slopes[0] = normal_slope
    for i in range(1, dim):
        slopes[i], slopes[i * dim] = 0.0, axis[i] * (outer + sliding - 1) * mu * normal_slope
        for j in range(1, dim):
            slopes[i * dim + j] = (outer - sliding - shrink) * axis[i] * axis[j] + shrink * (i == j)
    return normal, shrink
