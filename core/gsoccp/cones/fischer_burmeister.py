"""The smoothed Fischer-Burmeister function Φ of the product cone, and its derivative.

With a = scaled G and b = scaled F, a block's Φ is a + b - (a² + b² + 2ε²e)^½ in the cone's Jordan algebra (Fukushima,
Luo and Tseng, 2002). It vanishes at ε = 0 exactly on complementary pairs.

`v` and `scale` have F's rows, then G's. `slopes` is their scaled dense Jacobian. The first `columns` columns of
`out` get Φ's; with none, only Φ is computed.
"""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import INTERVAL, LOWER, MU, SOC, UPPER, Cones

# Keeps the derivative finite where a² + b² is on the cone's boundary.
_LEAST_EIGENVALUE_RATIO = 1e-10


@inner
def fischer_burmeister(
    cones: Cones, v: Floats, scale: Floats, smoothing: float, phi: Floats, slopes: Floats, out: Floats, columns: int
) -> float:
    """Fill `phi`, and return ‖Φ‖²."""
    n = len(v) // 2
    for block in range(len(cones.kind)):
        head, end = cones.start[block], cones.start[block + 1]
        if cones.kind[block] == SOC:
            _second_order(v, scale[n + head], scale[head], head, end, smoothing, phi, slopes, out, columns)
            continue
        lower, upper = cones.constants[block, LOWER], cones.constants[block, UPPER]
        above, below = (v[n + head] - lower) * scale[n + head], (upper - v[n + head]) * scale[n + head]
        phi[head], by_G, by_F = _interval(above, below, v[head] * scale[head], lower == upper, smoothing)
        for column in range(columns):
            out[head, column] = by_G * slopes[n + head, column] + by_F * slopes[head, column]
        if cones.kind[block] != INTERVAL:
            mu = cones.constants[block, MU]
            _friction(v, scale[n + head], scale[head], head, end, mu, phi, slopes, out, columns)
    squares = 0.0
    for i in range(n):
        squares += phi[i] * phi[i]
    return squares


@inline
def _scalar(a: float, b: float, smoothing: float) -> tuple[float, float, float]:
    root = math.sqrt(a * a + b * b + 2 * smoothing * smoothing)
    if root == 0:
        return 0.0, 0.5, 0.5
    value = 2 * (a * b - smoothing * smoothing) / (a + b + root) if a + b > 0 else a + b - root
    return value, 1 - a / root, 1 - b / root


@inline
def _interval(above: float, below: float, b: float, fixed: bool, smoothing: float) -> tuple[float, float, float]:
    """Billups's nesting for two bounds: φ(G - lower, -φ(upper - G, -F)). A bound out of all reach is no bound."""
    if fixed:
        return above, 1.0, 0.0
    value, by_G, by_F = b, 0.0, 1.0
    if below < 1e100:
        negated, by_G, by_F = _scalar(below, -b, smoothing)
        value = -negated
    if above < 1e100:
        value, by_above, by_inner = _scalar(above, value, smoothing)
        by_G, by_F = by_above + by_inner * by_G, by_inner * by_F
    return value, by_G, by_F


@inner
def _second_order(
    v: Floats, G_scale: float, F_scale: float, head: int, end: int, smoothing: float,
    phi: Floats, slopes: Floats, out: Floats, columns: int,
) -> None:  # fmt: skip
    n = len(v) // 2
    a0, b0, norm = v[n + head] * G_scale, v[head] * F_scale, 0.0
    for i in range(head + 1, end):
        phi[i] = 2 * (a0 * v[n + i] * G_scale + b0 * v[i] * F_scale)
        norm += phi[i] * phi[i]
    norm = math.sqrt(norm)
    # The smaller eigenvalue of a² + b², as a sum of squares: head minus norm would cancel.
    low = 2 * smoothing * smoothing + (a0 * a0 + b0 * b0 if norm == 0 else 0.0)
    for i in range(head + 1, end):
        axis = phi[i] / norm if norm > 0 else 0.0
        a_gap, b_gap = a0 * axis - v[n + i] * G_scale, b0 * axis - v[i] * F_scale
        low += a_gap * a_gap + b_gap * b_gap
    low_root, high_root = math.sqrt(low), math.sqrt(low + 2 * norm)
    z0 = 0.5 * (low_root + high_root)
    inverse = 1 / z0 if z0 > 0 else 0.0
    for i in range(head + 1, end):
        phi[i] *= 0.5 * inverse  # the root's tail, until the derivative is done
    determinant = high_root * max(low_root, _LEAST_EIGENVALUE_RATIO * high_root)
    for column in range(columns):
        # z∘dz = a∘da + b∘db
        da0, db0 = slopes[n + head, column], slopes[head, column]
        total = z0 * (a0 * da0 + b0 * db0)
        for i in range(head + 1, end):
            a, b, da, db = v[n + i] * G_scale, v[i] * F_scale, slopes[n + i, column], slopes[i, column]
            out[i, column] = a0 * da + a * da0 + b0 * db + b * db0
            total += z0 * (a * da + b * db) - phi[i] * out[i, column]
        dz0 = total / determinant if determinant > 0 else 0.0
        out[head, column] = da0 + db0 - dz0
        for i in range(head + 1, end):
            out[i, column] = slopes[n + i, column] + slopes[i, column] - (out[i, column] - phi[i] * dz0) * inverse
    phi[head] = a0 + b0 - z0
    for i in range(head + 1, end):
        phi[i] = v[n + i] * G_scale + v[i] * F_scale - phi[i]


@inner
def _friction(
    v: Floats, G_scale: float, F_scale: float, head: int, end: int, mu: float,
    phi: Floats, slopes: Floats, out: Floats, columns: int,
) -> None:  # fmt: skip
    """A contact's tangent rows, after Alart and Curnier (1991): a - Π(a - b), on the friction disc."""
    n = len(v) // 2
    radius, norm = mu * max(v[n + head] * G_scale, 0.0), 0.0
    for i in range(head + 1, end):
        phi[i] = v[n + i] * G_scale - v[i] * F_scale
        norm += phi[i] * phi[i]
    norm = math.sqrt(norm)
    sticks = norm <= radius and mu > 0
    inverse = 1 / norm if norm > 0 else 0.0
    for column in range(columns):
        along = 0.0
        for i in range(head + 1, end):
            along += phi[i] * inverse * (slopes[n + i, column] - slopes[i, column])
        growth = mu * slopes[n + head, column] if radius > 0 else 0.0
        for i in range(head + 1, end):
            axis, da, db = phi[i] * inverse, slopes[n + i, column], slopes[i, column]
            out[i, column] = db if sticks else da - growth * axis - radius * inverse * (da - db - along * axis)
    for i in range(head + 1, end):
        phi[i] = v[i] * F_scale if sticks else v[n + i] * G_scale - radius * inverse * phi[i]
