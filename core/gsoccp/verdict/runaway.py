"""Variables that have outgrown the problem.

Far enough along a valley, any error is small against the terms that cancel there. So a variable counts at its full
size only if it is *anchored*: in some side, its term is within a modest factor of a constant, of a bound, or of an
anchored variable's term. Any other is trusted only up to the size at which it would be.
"""

import math

from gsoccp.arrays import Floats
from gsoccp.cones.product import INTERVAL, LOWER, UPPER, Cones
from gsoccp.jit import inline, inner
from gsoccp.model.maps import Maps, Point
from gsoccp.verdict.yardstick import CONSTANT, QUEUED, SIGNAL, TRUSTED, TYPICAL, Yardstick, slope

_ANCHOR_RATIO = 16.0


@inner
def measure_trust(maps: Maps, cones: Cones, stick: Yardstick, x: Floats, point: Point) -> float:
    """Fill TRUSTED with the share of each variable's length that counts, and return the least share."""
    trusted, signal = stick.by_variable[TRUSTED], stick.by_side[SIGNAL]
    blocks, sides = len(cones.kind), len(signal)
    for j in range(len(trusted)):
        trusted[j] = 0.0
    for side in range(sides):
        signal[side], stick.by_side[QUEUED, side], stick.queue[side] = stick.by_side[CONSTANT, side], 1.0, side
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
                signal[side] = max(signal[side], slope(point.jacobian, entry) * stick.by_variable[TYPICAL, j])
        for entry in range(first, last):
            j, term = maps.indices[entry], slope(point.jacobian, entry) * abs(x[maps.indices[entry]])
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
        # With no constant in sight, as on the rays of a homogeneous problem, there is nothing to outgrow.
        trusted[j] = trusted[j] if trusted[j] > 0 else 1.0
        least = min(least, trusted[j])
    return least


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
