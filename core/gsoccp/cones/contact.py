"""A frictional contact: a normal row, then one disc for sliding (Coulomb's law), or a second one for rolling too.

G is the force r and F the velocity u. The normal rows are complementary. On each disc ‖r‖ ≤ μ·r_N, and r is opposed to
u at full strength wherever u ≠ 0. Two equivalent forms are used. Alart and Curnier's (1991) projects the normal force
first, and then each disc's on the radius that this allows: it holds at μ = 0, and each disc may have its own rho.
De Saxcé's adds Σ μ‖u‖ to u_N, which makes it complementarity on a convex cone.

`constants` is the block's row of `Cones.constants`, and `product` says what each function computes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gsoccp.arithmetic import double_double as dd
from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones import discs, interval
from gsoccp.cones.interval import smooth_plus
from gsoccp.schema.cones.layout import DISCS, MU, WIDTH

# A contact that moves is named by the first disc that does.
STATES = "sliding", "rolling", "sticking", "open"
_STICKING, _OPEN = 2, 3


@inline
def disc_count(constants: Floats) -> int:
    return int(constants[DISCS])


@inline
def disc(constants: Floats, head: int, k: int) -> tuple[int, int, float]:
    """The k-th disc's first row, the row after its last, and its μ."""
    first = head + 1 + k * int(constants[WIDTH])
    return first, first + int(constants[WIDTH]), constants[MU + k]


@inline
def _de_saxce(u: Floats, first: int, last: int, mu: float) -> float:
    return mu * discs.norm(u, first, last)


@inline
def _alart_curnier(length: float, radius: float, smoothing: float) -> tuple[float, float, float]:
    """Project a vector on a disc: the factor on it, what the slope along it adds to that, and the slope by the radius.

    The new length min(length, radius) is half of |sum| - |difference|, and both are smoothed.
    """
    _, outer, outer_root = smooth_plus(length + radius, smoothing)
    _, sliding, inner_root = smooth_plus(length - radius, smoothing)
    shrink = 2 * radius / (outer_root + inner_root) if radius > 0 else 0.0
    return shrink, outer - sliding - shrink, outer + sliding - 1


@inner
def natural_map(constants: Floats, head: int, end: int, G: Floats, f: Floats, smoothing: float, slopes: Floats) -> None:
    """`slopes` begins with the block's own, which are dense."""
    normal, normal_slope, _ = smooth_plus(G[head] - f[head], smoothing)
    dim = end - head
    for entry in range(dim * dim):
        slopes[entry] = 0.0
    f[head], slopes[0] = G[head] - normal, normal_slope
    for k in range(disc_count(constants)):
        first, last, mu = disc(constants, head, k)
        length = discs.to_axis(G, f, first, last)
        shrink, along, by_radius = _alart_curnier(length, mu * normal, mu * smoothing)
        for i in range(first, last):
            slopes[(i - head) * dim] = f[i] * by_radius * mu * normal_slope
            for j in range(first, last):
                slopes[(i - head) * dim + j - head] = along * f[i] * f[j] + shrink * (i == j)
        for i in range(first, last):
            f[i] = G[i] - shrink * length * f[i]


@inner
def precise_natural_map(constants: Floats, head: int, high: Floats, low: Floats, rho: Floats, out: Floats) -> None:
    G, f = discs.precise_row(high, low, rho, head)
    normal, out[head] = (dd.subtract(G, f), f[0]) if dd.less(f, G) else ((0.0, 0.0), G[0] + G[1])
    for k in range(disc_count(constants)):
        first, last, mu = disc(constants, head, k)
        length = discs.precise_length(high, low, rho, first, last)
        discs.precise_shrink(high, low, rho, first, last, dd.multiply(normal, (mu, 0.0)), length, out)


@inner
def enclose(constants: Floats, spread: Floats, head: int, arrays: discs.Enclosing) -> None:
    v, rho, out, slopes = arrays
    G, f = discs.enclose_row(v, rho, head)
    value, normal_slope = interval.enclose(iv.ZERO, (math.inf, math.inf), G, f)
    iv.store(out, head, value)
    if slopes.shape[1]:
        iv.store(slopes[head], 0, normal_slope)
    for k in range(disc_count(constants)):
        first, last, middle = disc(constants, head, k)
        mu, length = iv.maximum(iv.around(middle, spread[MU + k]), iv.ZERO), discs.enclose_length(v, rho, first, last)
        radius = iv.multiply(mu, iv.maximum(iv.subtract(G, f), iv.ZERO))
        if radius[1] == 0 or length[1] <= radius[0]:
            discs.enclose_flat(arrays, head, first, last, 0.0 if radius[1] == 0 else 1.0, True)
            continue
        shrink, by_head = iv.maximum(discs.enclose_ratio(radius, length), iv.ZERO), iv.multiply(mu, normal_slope)
        discs.enclose_shrink(arrays, head, first, last, length, shrink, iv.negate(shrink), by_head)
        if length[0] < radius[1]:
            discs.enclose_flat(arrays, head, first, last, 1.0, False)


@inline
def margins(constants: Floats, head: int, end: int, u: Floats, r: Floats) -> tuple[float, float, float]:
    margin, product = r[head], discs.dot(u, r, head, end)
    for k in range(disc_count(constants)):
        first, last, mu = disc(constants, head, k)
        margin = min(margin, mu * r[head] - discs.norm(r, first, last))
        product += _de_saxce(u, first, last, mu) * r[head]
    return margin, u[head], product


@inline
def state(constants: Floats, head: int, nonzero: NDArray[np.bool_]) -> int:
    if not nonzero[len(nonzero) // 2 + head]:
        return _OPEN
    for k in range(disc_count(constants)):
        first, last, _ = disc(constants, head, k)
        for i in range(first, last):
            if nonzero[i]:
                return k
    return _STICKING


@inline
def _distance(r: Floats, u: Floats, first: int, last: int) -> float:
    squares = 0.0
    for i in range(first, last):
        squares += (r[i] - u[i]) * (r[i] - u[i])
    return math.sqrt(squares)


@inner
def squared_error(constants: Floats, head: int, u: Floats, r: Floats) -> float:
    """‖r - Π(z)‖², where z is r - u less De Saxcé's term and Π is the Euclidean projection on the friction cone.

    The projection's normal solves n - z_N = Σ μ·max(‖z‖ - μn, 0). Newton's method rises to it, a step for each disc.
    """
    z = r[head] - u[head]
    for k in range(disc_count(constants)):
        first, last, mu = disc(constants, head, k)
        z -= _de_saxce(u, first, last, mu)
    normal = z
    for _ in range(disc_count(constants)):
        total, weight = z, 1.0
        for k in range(disc_count(constants)):
            first, last, mu = disc(constants, head, k)
            length = _distance(r, u, first, last)
            if length > mu * normal:
                total, weight = total + mu * length, weight + mu * mu
        normal = total / weight
    normal = max(normal, 0.0)
    squares = (r[head] - normal) * (r[head] - normal)
    for k in range(disc_count(constants)):
        first, last, mu = disc(constants, head, k)
        length = _distance(r, u, first, last)
        shrink = mu * normal / length if length > mu * normal else 1.0
        for i in range(first, last):
            gap = (1 - shrink) * r[i] + shrink * u[i]
            squares += gap * gap
    return squares


@inner
def relative_errors(squares: float, r_squares: float, u_squares: float, offset_norm: float) -> tuple[float, float]:
    """Siconos's measure, the error over max(‖q‖, ‖r‖, ‖u‖), and the value of the criterion `contact_error`.

    An absurd force passes the first. So the second is no less than the square of the same error over ‖q‖ alone, with
    what the force's rounding may hide of it.
    """
    error, force = math.sqrt(squares), math.sqrt(r_squares)
    if not error + force < math.inf:
        return math.inf, math.inf
    siconos = error / max(offset_norm, max(force, math.sqrt(u_squares))) if error > 0 else 0.0
    by_offset = max(error, EPSILON * force) / offset_norm if offset_norm > 0 else 0.0
    return siconos, max(siconos, by_offset * by_offset)


@inner
def fischer_burmeister(constants: Floats, head: int, terms: interval.FischerBurmeister) -> None:
    """Fischer and Burmeister's function for the normal, and a - Π(a - b) on each disc that G's own normal allows."""
    v, scale, _, phi, slopes, out, columns = terms
    interval.fischer_burmeister(0.0, math.inf, head, terms)
    n = len(v) // 2
    G_scale, F_scale = scale[n + head], scale[head]
    for k in range(disc_count(constants)):
        first, last, mu = disc(constants, head, k)
        for i in range(first, last):
            phi[i] = v[n + i] * G_scale - v[i] * F_scale
        radius, length = mu * max(v[n + head] * G_scale, 0.0), discs.norm(phi, first, last)
        shrink, along, by_radius = _alart_curnier(length, radius, 0.0)
        inverse = 1 / length if length > 0 else 0.0
        for column in range(columns):
            growth = by_radius * mu * slopes[n + head, column] if radius > 0 else 0.0
            for i in range(first, last):
                growth += along * phi[i] * inverse * (slopes[n + i, column] - slopes[i, column])
            for i in range(first, last):
                mixed = (1 - shrink) * slopes[n + i, column] + shrink * slopes[i, column]
                out[i, column] = mixed - growth * phi[i] * inverse
        for i in range(first, last):
            phi[i] = (1 - shrink) * v[n + i] * G_scale + shrink * v[i] * F_scale
