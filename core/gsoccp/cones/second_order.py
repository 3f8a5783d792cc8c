"""The cone ‖tail‖ ≤ head, which is its own dual. Weights and rotation are linear maps, folded into the model.

A vector z has the spectral values head ± ‖tail‖, and its projection is what is positive of those.
`product` says what each function computes.
"""

import math

from gsoccp.arithmetic import double_double as dd
from gsoccp.arithmetic import intervals as iv
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones import discs
from gsoccp.cones.interval import FischerBurmeister, smooth_plus
from gsoccp.cones.slopes import write_cone_slopes

# Keeps the derivative finite where a² + b² is on the cone's boundary.
_LEAST_EIGENVALUE_RATIO = 1e-10


@inner
def natural_map(
    head: int, end: int, G: Floats, f: Floats, smoothing: float, indptr: Integers, indices: Integers, slopes: Floats
) -> None:
    z, tail = G[head] - f[head], discs.to_axis(G, f, head + 1, end)
    upper, upper_slope, upper_root = smooth_plus(z + tail, smoothing)
    lower, lower_slope, lower_root = smooth_plus(z - tail, smoothing)
    shrink = (upper + lower) / (upper_root + lower_root) if upper_root + lower_root > 0 else 0.5
    write_cone_slopes(indptr, indices, slopes, f, head, end, (shrink, upper_slope, lower_slope))
    f[head] = G[head] - (upper + lower) / 2
    for i in range(head + 1, end):
        f[i] = G[i] - shrink * tail * f[i]


@inner
def precise_natural_map(head: int, end: int, high: Floats, low: Floats, rho: Floats, out: Floats) -> None:
    G, f = discs.precise_row(high, low, rho, head)
    z, tail = dd.subtract(G, f), discs.precise_length(high, low, rho, head + 1, end)
    radius, out[head] = z, f[0]
    if dd.less(z, tail):
        radius = dd.multiply(dd.add(z, tail), (0.5, 0.0)) if dd.less(dd.negate(tail), z) else (0.0, 0.0)
        out[head] = dd.subtract(G, radius)[0]
    discs.precise_shrink(high, low, rho, head + 1, end, radius, tail, out)


@inner
def enclose(head: int, end: int, arrays: discs.Enclosing) -> None:
    v, rho, out, slopes = arrays
    z, tail, half = discs.enclose_z(v, rho, head), discs.enclose_length(v, rho, head + 1, end), (0.5, 0.5)
    upper, lower = iv.add(z, tail), iv.subtract(z, tail)
    if lower[0] >= 0 or upper[1] <= 0:
        discs.enclose_flat(arrays, head, head, end, 1.0 if lower[0] >= 0 else 0.0, True)
        return
    along = iv.multiply(discs.enclose_ratio(z, tail), (-0.5, -0.5))
    discs.enclose_shrink(arrays, head, head + 1, end, tail, iv.subtract(half, along), along, half)
    radius = iv.multiply(half, iv.add(iv.maximum(upper, iv.ZERO), iv.maximum(lower, iv.ZERO)))
    iv.store(out, head, iv.subtract(iv.load(v, len(rho) + head), radius))
    for column in range(min(slopes.shape[1], end - head)):  # P is symmetric
        iv.store(slopes[head], column, iv.load(slopes[head + column], 0) if column else half)
    if lower[1] > 0:
        discs.enclose_flat(arrays, head, head, end, 1.0, False)
    if upper[0] < 0:
        discs.enclose_flat(arrays, head, head, end, 0.0, False)


@inline
def margins(head: int, end: int, F: Floats, G: Floats) -> tuple[float, float, float]:
    return G[head] - discs.norm(G, head + 1, end), F[head] - discs.norm(F, head + 1, end), discs.dot(F, G, head, end)


@inner
def fischer_burmeister(head: int, end: int, terms: FischerBurmeister) -> None:
    """a + b - (a² + b² + 2·smoothing²·e)^½ in the cone's Jordan algebra (Fukushima, Luo and Tseng, 2002)."""
    v, scale, smoothing, phi, slopes, out, columns = terms
    n = len(v) // 2
    G_scale, F_scale = scale[n + head], scale[head]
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
