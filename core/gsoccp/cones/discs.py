"""What second-order cones and contacts share: the rows `first` to `last` - 1 lie in a disc of radius μ times a head."""

import math

from gsoccp.arithmetic import double_double as dd
from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.interval import share

_NEWTON_STEPS = 8


@inline
def norm(v: Floats, first: int, last: int) -> float:
    squares = 0.0
    for i in range(first, last):
        squares += v[i] * v[i]
    return math.sqrt(squares) if 1e-280 < squares < 1e280 else _extreme_norm(v, first, last)


@inner
def _extreme_norm(v: Floats, first: int, last: int) -> float:
    total = 0.0
    for i in range(first, last):
        total = math.hypot(total, v[i]) if v[i] != 0 else total
    return total


@inline
def dot(a: Floats, b: Floats, first: int, last: int) -> float:
    total = 0.0
    for i in range(first, last):
        total += a[i] * b[i]
    return total


@inline
def to_axis(G: Floats, f: Floats, first: int, last: int) -> float:
    """Replace f by the direction of G - f, or by 0 if there is none, and return that vector's length."""
    for i in range(first, last):
        f[i] = G[i] - f[i]
    length = norm(f, first, last)
    for i in range(first, last):
        f[i] = f[i] / length if length > 0 else 0.0
    return length


@inner
def precise_row(high: Floats, low: Floats, gain: Floats, row: int) -> tuple[dd.Pair, dd.Pair]:
    """G and f = gain·F."""
    return (high[len(gain) + row], low[len(gain) + row]), dd.multiply((high[row], low[row]), (gain[row], 0.0))


@inner
def precise_length(high: Floats, low: Floats, gain: Floats, first: int, last: int) -> dd.Pair:
    """‖G - f‖, with a power of two taken out so that the squares stay in range."""
    largest, squares = 1e-300, (0.0, 0.0)
    for i in range(first, last):
        largest = max(largest, abs(high[len(gain) + i]) + abs(gain[i] * high[i]))
    unit = math.ldexp(0.5, math.frexp(largest)[1])
    for i in range(first, last):
        G, f = precise_row(high, low, gain, i)
        z = dd.multiply(dd.subtract(G, f), (1 / unit, 0.0))
        squares = dd.add(squares, dd.multiply(z, z))
    return dd.multiply(dd.sqrt(squares), (unit, 0.0))


@inner
def precise_shrink(
    high: Floats, low: Floats, gain: Floats, first: int, last: int, radius: dd.Pair, length: dd.Pair, out: Floats
) -> None:
    """G - Π(G - f) on the disc of that radius, in a form that is exactly f inside it."""
    shrink = dd.divide(radius, length) if dd.less(radius, length) else (1.0, 0.0)
    for i in range(first, last):
        G, f = precise_row(high, low, gain, i)
        out[i] = dd.add(dd.multiply(dd.subtract((1.0, 0.0), shrink), G), dd.multiply(shrink, f))[0]


@inner
def enclose_row(v: Floats, gain: Floats, row: int) -> tuple[iv.Interval, iv.Interval]:
    """G and f = gain·F."""
    return iv.load(v, len(gain) + row), iv.multiply(iv.load(v, row), (gain[row], gain[row]))


@inner
def enclose_z(v: Floats, gain: Floats, row: int) -> iv.Interval:
    G, f = enclose_row(v, gain, row)
    return iv.subtract(G, f)


@inner
def enclose_length(v: Floats, gain: Floats, first: int, last: int) -> iv.Interval:
    squares = iv.ZERO
    for i in range(first, last):
        squares = iv.add(squares, iv.square(enclose_z(v, gain, i)))
    return iv.sqrt(squares)


@inner
def enclose_ratio(a: iv.Interval, length: iv.Interval) -> iv.Interval:
    """a / length, cut to [-1, 1]."""
    return iv.minimum(iv.maximum(iv.divide(a, length), (-1.0, -1.0)), iv.ONE)


@inner
def enclose_shrink(
    v: Floats, gain: Floats, head: int, first: int, last: int, length: iv.Interval,
    shrink: iv.Interval, along: iv.Interval, by_head: iv.Interval, out: Floats, slopes: Floats,
) -> None:  # fmt: skip
    """Where Π is shrink·z, with the slopes shrink·I + along·w·wᵀ, and by_head·w by the head, for w = z / length."""
    for i in range(first, last):
        z = enclose_z(v, gain, i)
        iv.store(out, i, iv.subtract(iv.load(v, len(gain) + i), iv.multiply(shrink, z)))
        w = enclose_ratio(z, length)
        for j in range(head, head + slopes.shape[1]):
            slope = iv.multiply(by_head, w) if j == head else iv.ZERO
            if j == i:
                slope = iv.add(shrink, iv.multiply(along, iv.square(w)))
            elif first <= j < last:
                slope = iv.multiply(along, iv.multiply(w, enclose_ratio(enclose_z(v, gain, j), length)))
            iv.store(slopes[i], j - head, slope)


@inner
def enclose_flat(
    v: Floats, gain: Floats, head: int, first: int, last: int, slope: float, alone: bool, out: Floats, slopes: Floats
) -> None:
    """Where Π is z (a slope of 1) or 0. If that case is not `alone` in the box, it only widens the slopes."""
    for i in range(first, last):
        if alone:
            G, f = enclose_row(v, gain, i)
            iv.store(out, i, f if slope else G)
        for column in range(slopes.shape[1]):
            entry = slope if head + column == i else 0.0
            iv.store(slopes[i], column, iv.hull((entry, entry), iv.EMPTY if alone else iv.load(slopes[i], column)))


@inner
def product_error(
    v: Floats, size: Floats, head: int, first: int, last: int, mu: float, F0: float, F0_size: float
) -> float:
    """The worst row of the Jordan product F∘G, with F0 in place of F's head."""
    n = len(v) // 2
    F_scale, G_scale = _scale(v, size, head, first, last), _scale(v, size, n + head, n + first, n + last)
    F0, G0, F0_size, G0_size = F0 * F_scale, v[n + head] * G_scale, F0_size * F_scale, size[n + head] * G_scale
    error, product, product_size = 0.0, F0 * G0, abs(F0) * G0_size + abs(G0) * F0_size
    for i in range(first, last):
        F, G, F_size, G_size = v[i] * F_scale, v[n + i] * G_scale, size[i] * F_scale, size[n + i] * G_scale
        product, product_size = product + F * G, max(product_size, abs(F) * G_size + abs(G) * F_size)
        row_size = abs(F0) * G_size + abs(G) * F0_size + mu * mu * (abs(G0) * F_size + abs(F) * G0_size)
        error = max(error, abs(share(F0 * G + mu * mu * G0 * F, row_size)))
    return max(error, abs(share(product, product_size)))


@inline
def _scale(v: Floats, size: Floats, head: int, first: int, last: int) -> float:
    """Products of 1e-200 or of 1e200 are not doubles, so a side is brought near 1 first."""
    largest = max(1e-300, abs(v[head]))
    for i in range(first, last):
        largest = max(largest, abs(v[i]))
    return 1 / max(largest, 1e-100 * size[head])


@inner
def outside(v: Floats, size: Floats, head: int, first: int, last: int, mu: float) -> float:
    """The least share of its size by which each row must move to reach the cone.

    The shortfall is convex in the share, so Newton's method rises to it. One step is not enough: a row of huge size
    can reach 0, but must not excuse the others.
    """
    moved, scale = max(share(-v[head], size[head]), 0.0), _scale(v, size, head, first, last)
    for _ in range(_NEWTON_STEPS):
        squares, rate = 0.0, 0.0
        for i in range(first, last):
            left = max(abs(v[i]) - moved * size[i], 0.0) * scale
            squares, rate = squares + left * left, rate + left * size[i] * scale
        length, room = math.sqrt(squares), mu * (v[head] + moved * size[head]) * scale
        if length <= max(room, 0.0) * (1 + 4 * EPSILON):
            break
        moved += share(length - room, rate / length + mu * size[head] * scale)
        if moved >= 1:
            return 1.0
    return moved
