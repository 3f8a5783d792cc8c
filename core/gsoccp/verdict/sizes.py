"""The size of each row of F and G at a point: what an error in it is small against."""

import math

from gsoccp.arrays import Floats
from gsoccp.expressions.tape import EPSILON, bound_rounding
from gsoccp.jit import inline, inner
from gsoccp.model.maps import Maps, Point
from gsoccp.verdict.lengths import probe_at
from gsoccp.verdict.yardstick import (
    CURVED,
    FAR_SIZE,
    LENGTH,
    NEAR_SIZE,
    ROUNDING,
    ROW_CONSTANT,
    SIZE,
    TRUSTED,
    Yardstick,
    slope,
)

_NEAR_PROBE = 1e-4
# Rounding widens a size until it is this share of it, but by no more than the factor below.
_ROUNDING_SHARE = 1e-9
_MOST_WIDENING = 64.0
# A value says nothing once its rounding error passes this share of all that the row shows nearby.
_NOISE_SHARE = 1e-3


@inner
def measure_sizes(maps: Maps, stick: Yardstick, x: Floats, point: Point) -> int:
    """After the lengths and the trust: fill SIZE. Returns a row whose value is lost in rounding, or -1."""
    rows, lost = stick.by_row, -1
    if len(maps.tape.outputs) > 0:
        _probe_curved_rows(maps, stick, x)
        bound_rounding(maps.tape, point.nodes, rows[ROUNDING])
    for row in range(len(point.values)):
        size, terms = _row_size(maps, stick, x, point.jacobian, row)
        value, rounding, room = abs(point.values[row]), EPSILON * terms, size
        if rows[CURVED, row]:
            # The least of the sizes at and around x, so that a pole cannot hide an error.
            room = rows[NEAR_SIZE, row] if rows[NEAR_SIZE, row] < math.inf else size
            if not rows[ROUNDING, row] <= _NOISE_SHARE * max(max(value, size), max(room, rows[FAR_SIZE, row])):
                lost = row
            size, rounding = min(size, room), max(rounding, rows[ROUNDING, row])
        size = max(size, min(rows[ROW_CONSTANT, row], value))
        rows[SIZE, row] = max(size, min(rounding / _ROUNDING_SHARE, _MOST_WIDENING * room))
        if not math.isfinite(rows[SIZE, row]):
            rows[SIZE, row] = value
    return lost


@inner
def _probe_curved_rows(maps: Maps, stick: Yardstick, x: Floats) -> None:
    rows, outputs = stick.by_row, maps.tape.outputs
    for probe in range(3):
        defined = probe == 0 or probe_at(maps, stick, x, _NEAR_PROBE if probe == 1 else -_NEAR_PROBE)
        for output in range(len(outputs)):
            row = outputs[output, 0]
            size = _row_size(maps, stick, x, stick.probe.jacobian, row)[0]
            if probe == 0:
                rows[FAR_SIZE, row], rows[NEAR_SIZE, row] = size, math.inf
            elif defined or math.isfinite(stick.probe.values[row]):
                rows[NEAR_SIZE, row] = min(rows[NEAR_SIZE, row], size)


@inline
def _row_size(maps: Maps, stick: Yardstick, x: Floats, jacobian: Floats, row: int) -> tuple[float, float]:
    """The trusted terms' sum, or the largest term at full length if that is more; and the sum of all terms."""
    trusted_terms, largest, terms = 0.0, 0.0, 0.0
    for entry in range(maps.indptr[row], maps.indptr[row + 1]):
        j, steepness = maps.indices[entry], slope(jacobian, entry)
        trust = stick.by_variable[TRUSTED, j]
        terms += steepness * abs(x[j])
        trusted_terms += steepness * abs(x[j]) * trust
        largest = max(largest, steepness * stick.by_variable[LENGTH, j] * trust)
    return max(trusted_terms, largest), terms
