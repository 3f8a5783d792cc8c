"""The size of each row of F and G at a point: what an error in it is small against."""

import math

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.tape import bound_rounding
from gsoccp.model.maps import Maps, Point
from gsoccp.verdict.yardstick import (
    ANCHOR,
    CHANGE,
    CURVED,
    FAR_SIZE,
    LENGTH,
    NEAR_SIZE,
    NEAR_VALUE,
    ROUNDING,
    ROW_CONSTANT,
    SIZE,
    TRUSTED,
    Yardstick,
    slope,
)

# Rounding widens a size until it is this share of it, but by no more than the factor below.
_ROUNDING_SHARE, _MOST_WIDENING = 1e-9, 64.0
# A value says nothing once its rounding error passes this share of all that the row shows nearby.
_NOISE_SHARE = 1e-3
# Nor does it on a pole, where it is this many times its value a little way off.
_POLE_RATIO = 1e3
_SIZE_PER_CHANGE = 100.0
_SIZE_PER_CONSTANT, _MOST_TIGHTENING = 1e4, 1e-6
# A side with a row at this share of its size is not 0, and none of its sizes may pass its norm by the factor below.
_CLEARLY_NONZERO, _MOST_BLUR = 1e-4, 1e5


@inner
def measure_sizes(maps: Maps, stick: Yardstick, x: Floats, point: Point) -> int:
    """After the lengths, probes and trust: fill SIZE. Returns a row whose value says nothing, or -1."""
    rows, lost = stick.by_row, -1
    if len(maps.tape.outputs) > 0:
        bound_rounding(maps.tape, point.nodes, rows[ROUNDING])
    for side in range(len(stick.side_start) - 1):
        first, last, norm, nonzero = stick.side_start[side], stick.side_start[side + 1], 0.0, False
        least_trust = 1.0
        for entry in range(maps.indptr[first], maps.indptr[last]):
            least_trust = min(least_trust, stick.by_variable[TRUSTED, maps.indices[entry]])
        for row in range(first, last):
            rows[SIZE, row], value = _row_size(maps, stick, x, point, row, least_trust), abs(point.values[row])
            if rows[SIZE, row] < 0:
                rows[SIZE, row], lost = value, row
            norm, nonzero = max(norm, value), nonzero or value > _CLEARLY_NONZERO * rows[SIZE, row]
        for row in range(first, last if nonzero else first):
            rows[SIZE, row] = min(rows[SIZE, row], _MOST_BLUR * norm)
    return lost


@inline
def _row_size(maps: Maps, stick: Yardstick, x: Floats, point: Point, row: int, least_trust: float) -> float:
    """Negative if the row's value says nothing. A runaway variable inflates the reach of all in its side."""
    rows, value = stick.by_row, abs(point.values[row])
    trusted_terms, largest, terms = 0.0, 0.0, 0.0
    for entry in range(maps.indptr[row], maps.indptr[row + 1]):
        j, steepness = maps.indices[entry], slope(point.jacobian, entry)
        terms += steepness * abs(x[j])
        trusted_terms += steepness * abs(x[j]) * stick.by_variable[TRUSTED, j]
        largest = max(largest, steepness * stick.by_variable[LENGTH, j])
    size = room = max(trusted_terms, largest * least_trust)
    rounding = EPSILON * terms
    if rows[CURVED, row]:
        size = max(terms, largest)
        near = rows[NEAR_SIZE, row] if rows[NEAR_SIZE, row] < math.inf else size
        if not rows[ROUNDING, row] <= _NOISE_SHARE * max(max(value, size), max(near, rows[FAR_SIZE, row])):
            return -1.0
        if value > _POLE_RATIO * max(rows[NEAR_VALUE, row], rows[ROUNDING, row]) and rows[NEAR_VALUE, row] >= 0:
            return -1.0
        # In a nonlinear row it inflates their slopes too.
        room = min(near * least_trust, _SIZE_PER_CHANGE * rows[CHANGE, row])
        size, rounding = min(size * least_trust, room), max(rounding, rows[ROUNDING, row])
    constant = rows[ANCHOR, row]
    if len(maps.tape.outputs) > 0 and constant > 0.1 * EPSILON * size:
        # A ratio or a logarithm anchors a variable at any size, so here a row also answers to its own constant.
        size = min(size, max(_SIZE_PER_CONSTANT * constant, _MOST_TIGHTENING * size))
    size = max(max(size, min(rows[ROW_CONSTANT, row], value)), min(rounding / _ROUNDING_SHARE, _MOST_WIDENING * room))
    return size if math.isfinite(size) else value
