"""Variables that have outgrown the problem.

Far enough along a valley, any error is small against the terms that cancel there. So a variable counts at its full
size only if it is *anchored*: in some side, its term is within a modest factor of a constant, of a bound, or of an
anchored variable's term. Any other is trusted only up to the size at which it would be.
"""

import math

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import INTERVAL, LOWER, UPPER, Cones, tail_norm
from gsoccp.model.maps import Maps, Point
from gsoccp.verdict.yardstick import (
    ANCHOR,
    OWN_LENGTH,
    QUEUED,
    ROW_CONSTANT,
    SIGNAL,
    TRUSTED,
    TYPICAL,
    Yardstick,
    slope,
)

_ANCHOR_RATIO = 16.0
_LARGEST_UNANCHORED = 1e3
_GRAZING_RATIO = 1e3


@inner
def measure_trust(maps: Maps, cones: Cones, stick: Yardstick, x: Floats, point: Point) -> float:
    """Fill TRUSTED with the share of each variable's length that counts, and return the least share."""
    trusted, signal = stick.by_variable[TRUSTED], stick.by_side[SIGNAL]
    blocks, sides = len(cones.kind), len(signal)
    for j in range(len(trusted)):
        trusted[j] = 0.0
    for side in range(sides):
        signal[side], stick.by_side[QUEUED, side], stick.queue[side] = 0.0, 1.0, side
        for row in range(stick.side_start[side], stick.side_start[side + 1]):
            anchor = stick.by_row[ANCHOR, row]
            signal[side] = max(signal[side], anchor if math.isfinite(anchor) else stick.by_row[ROW_CONSTANT, row])
        if side >= blocks and cones.kind[side - blocks] == INTERVAL:
            signal[side] = max(signal[side], _nearest_bound(cones, side - blocks, point.values[stick.side_start[side]]))
    head, tail, loose = 0, sides, len(trusted)
    while head < tail and loose > 0:
        side = stick.queue[head % sides]
        head, stick.by_side[QUEUED, side] = head + 1, 0.0
        first, last = maps.indptr[stick.side_start[side]], maps.indptr[stick.side_start[side + 1]]
        for entry in range(first, last):
            j = maps.indices[entry]
            if trusted[j] == 1:
                length = max(abs(x[j]), min(stick.by_variable[OWN_LENGTH, j], stick.by_variable[TYPICAL, j]))
                signal[side] = max(signal[side], slope(point.jacobian, entry) * length)
        for entry in range(first, last):
            # A slope that happens to vanish at x anchors nothing, so the probe beside x has a say.
            j, steepness = maps.indices[entry], max(slope(point.jacobian, entry), slope(stick.probe.jacobian, entry))
            term = steepness * abs(x[j])
            if trusted[j] == 1 or (term == 0 and x[j] != 0):
                continue
            trusted[j] = (
                1.0 if term <= _ANCHOR_RATIO * signal[side] else max(trusted[j], _ANCHOR_RATIO * signal[side] / term)
            )
            if trusted[j] == 1:
                loose -= 1
                tail = _wake_sides(stick, j, tail)
    least = 1.0
    for j in range(len(trusted)):
        if trusted[j] == 0:
            # With no constant in sight, an affine problem has rays of solutions. A nonlinear one may have a valley.
            trusted[j] = min(1.0, _LARGEST_UNANCHORED / abs(x[j])) if len(maps.tape.outputs) > 0 else 1.0
        least = min(least, trusted[j])
    return least


@inner
def grazing_error(cones: Cones, stick: Yardstick, values: Floats, block: int) -> float:
    """After `measure_trust`: the error of a side that runs away along its cone's boundary.

    (t, t, c) is never in the cone, but misses it by only c² / 2t. So the miss is counted in that, not in c.
    """
    error = 0.0
    for side in (block, block + len(cones.kind)):
        head, end, signal = stick.side_start[side], stick.side_start[side + 1], stick.by_side[SIGNAL, side]
        if values[head] > _GRAZING_RATIO * signal > 0:
            miss = tail_norm(values, head, end) - values[head] * (1 - 2 * EPSILON)
            error = max(error, min(miss / (_GRAZING_RATIO * signal) * (values[head] / (_ANCHOR_RATIO * signal)), 1.0))
    return error


@inline
def _wake_sides(stick: Yardstick, j: int, tail: int) -> int:
    for position in range(stick.column_start[j], stick.column_start[j + 1]):
        side = stick.column_sides[position]
        if stick.by_side[QUEUED, side] == 0:
            stick.by_side[QUEUED, side], stick.queue[tail % len(stick.queue)] = 1.0, side
            tail += 1
    return tail


@inline
def _nearest_bound(cones: Cones, block: int, value: float) -> float:
    lower, upper = cones.constants[block, LOWER], cones.constants[block, UPPER]
    bound = lower if value - lower <= upper - value else upper
    # A bound far beyond the value, such as 1e20 for infinity, anchors nothing.
    return abs(bound) if math.isfinite(bound) and abs(bound) <= _ANCHOR_RATIO * abs(value) else 0.0
