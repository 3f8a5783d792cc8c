"""What second-order cones and contacts share: the rows `first` to `last` - 1 lie in a disc of radius μ times a head."""

import math
from typing import NamedTuple

from gsoccp.arithmetic import double_double as dd
from gsoccp.arithmetic import intervals as iv
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner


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
def precise_row(high: Floats, low: Floats, rho: Floats, row: int) -> tuple[dd.Pair, dd.Pair]:
    """G and f = rho·F."""
    return (high[len(rho) + row], low[len(rho) + row]), dd.multiply((high[row], low[row]), (rho[row], 0.0))


@inner
def precise_length(high: Floats, low: Floats, rho: Floats, first: int, last: int) -> dd.Pair:
    """‖G - f‖, with a power of two taken out so that the squares stay in range."""
    largest, squares = 1e-300, (0.0, 0.0)
    for i in range(first, last):
        largest = max(largest, abs(high[len(rho) + i]) + abs(rho[i] * high[i]))
    unit = math.ldexp(0.5, math.frexp(largest)[1])
    for i in range(first, last):
        G, f = precise_row(high, low, rho, i)
        z = dd.multiply(dd.subtract(G, f), (1 / unit, 0.0))
        squares = dd.add(squares, dd.multiply(z, z))
    return dd.multiply(dd.sqrt(squares), (unit, 0.0))


@inner
def precise_shrink(
    high: Floats, low: Floats, rho: Floats, first: int, last: int, radius: dd.Pair, length: dd.Pair, out: Floats
) -> None:
    """G - Π(G - f) on the disc of that radius, in a form that is exactly f inside it."""
    shrink = dd.divide(radius, length) if dd.less(radius, length) else (1.0, 0.0)
    for i in range(first, last):
        G, f = precise_row(high, low, rho, i)
        out[i] = dd.add(dd.multiply(dd.subtract((1.0, 0.0), shrink), G), dd.multiply(shrink, f))[0]


class Enclosing(NamedTuple):
    """The natural map in intervals: what it is given, and what it fills."""

    v: Floats
    rho: Floats
    out: Floats
    slopes: Floats


@inner
def enclose_row(v: Floats, rho: Floats, row: int) -> tuple[iv.Interval, iv.Interval]:
    """G and f = rho·F."""
    return iv.load(v, len(rho) + row), iv.multiply(iv.load(v, row), (rho[row], rho[row]))


@inner
def enclose_z(v: Floats, rho: Floats, row: int) -> iv.Interval:
    G, f = enclose_row(v, rho, row)
    return iv.subtract(G, f)


@inner
def enclose_length(v: Floats, rho: Floats, first: int, last: int) -> iv.Interval:
    squares = iv.ZERO
    for i in range(first, last):
        squares = iv.add(squares, iv.square(enclose_z(v, rho, i)))
    return iv.sqrt(squares)


@inner
def enclose_ratio(a: iv.Interval, length: iv.Interval) -> iv.Interval:
    """a / length, cut to [-1, 1]."""
    return iv.minimum(iv.maximum(iv.divide(a, length), (-1.0, -1.0)), iv.ONE)


@inner
def enclose_shrink(
    arrays: Enclosing, head: int, first: int, last: int, length: iv.Interval,
    shrink: iv.Interval, along: iv.Interval, by_head: iv.Interval,
) -> None:  # fmt: skip
    """Where Π is shrink·z, with the slopes shrink·I + along·w·wᵀ, and by_head·w by the head, for w = z / length."""
    v, rho, out, slopes = arrays
    for i in range(first, last):
        z = enclose_z(v, rho, i)
        iv.store(out, i, iv.subtract(iv.load(v, len(rho) + i), iv.multiply(shrink, z)))
        w = enclose_ratio(z, length)
        for j in range(head, head + slopes.shape[1]):
            slope = iv.multiply(by_head, w) if j == head else iv.ZERO
            if j == i:
                slope = iv.add(shrink, iv.multiply(along, iv.square(w)))
            elif first <= j < last:
                slope = iv.multiply(along, iv.multiply(w, enclose_ratio(enclose_z(v, rho, j), length)))
            iv.store(slopes[i], j - head, slope)


@inner
def enclose_flat(arrays: Enclosing, head: int, first: int, last: int, slope: float, alone: bool) -> None:
    """Where Π is z (a slope of 1) or 0. If that case is not `alone` in the box, it only widens the slopes."""
    v, rho, out, slopes = arrays
    for i in range(first, last):
        if alone:
            G, f = enclose_row(v, rho, i)
            iv.store(out, i, f if slope else G)
        for column in range(slopes.shape[1]):
            entry = slope if head + column == i else 0.0
            iv.store(slopes[i], column, iv.hull((entry, entry), iv.EMPTY if alone else iv.load(slopes[i], column)))
