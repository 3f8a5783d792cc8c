"""What the verdict knows of a problem before it sees a point, and the tables that it works in.

A *side* is F's or G's rows of one block. Side s has rows side_start[s] to side_start[s + 1] - 1 of the map, and so
one run of Jacobian entries. A side's rows share a unit; nothing else is assumed to.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.cones.product import Cones
from gsoccp.model.maps import Maps, Point, linearize, new_point

# The rows of `by_variable`.
OWN_LENGTH, TYPICAL, LENGTH, TRUSTED, DISPLACED = range(5)
# The rows of `by_row`. AT_ORIGIN is |v(0)|, and CURVED is 1 for a row on the tape.
# ANCHOR is |v(0)| too, or where that is undefined, |v| at a fixed point of unit size.
AT_ORIGIN, CURVED, ROW_CONSTANT, SIZE, NEAR_SIZE, FAR_SIZE, NEAR_VALUE, CHANGE, ROUNDING, ANCHOR = range(10)
# The rows of `by_side`. SHAPE is one of the three below.
CONSTANT, SHAPE, SIGNAL, QUEUED = range(4)
STRAIGHT, BENT, UNDEFINED_AT_ORIGIN = 0.0, 1.0, 2.0

_PROPAGATION_ROUNDS = 4


@bundle
class Yardstick(NamedTuple):
    side_start: Indices
    column_start: Indices  # variable j is in the sides column_sides[column_start[j] : column_start[j + 1]]
    column_sides: Indices
    by_variable: Floats
    by_row: Floats
    by_side: Floats
    queue: Integers
    probe: Point


def new_yardstick(maps: Maps, cones: Cones) -> Yardstick:
    n, sides = len(maps.offset) // 2, 2 * len(cones.kind)
    stick = Yardstick(
        np.concatenate((cones.start[:-1], cones.start + np.uint32(n))),
        np.zeros(n + 2, np.uint32),
        np.empty(len(maps.indices), np.uint32),
        np.zeros((5, n)),
        np.zeros((10, 2 * n)),
        np.zeros((4, sides)),
        np.zeros(sides, np.int64),
        new_point(maps),
    )
    stick.by_row[CURVED, maps.tape.outputs[:, 0]] = 1
    linearize(maps, stick.by_variable[DISPLACED], stick.probe)
    stick.by_row[AT_ORIGIN] = np.abs(stick.probe.values)
    _calibrate(maps.indptr, maps.indices, stick)
    anchors = stick.by_row[ANCHOR]
    anchors[:] = stick.by_row[AT_ORIGIN]
    if len(maps.tape.outputs) and (undefined := ~np.isfinite(anchors)).any():
        linearize(maps, 0.75 + 0.25 * np.sin(np.arange(n) ** 2.0), stick.probe)
        anchors[undefined] = np.abs(stick.probe.values[undefined])
    return stick


@inline
def slope(jacobian: Floats, entry: int) -> float:
    """|J| at an entry, where a derivative that is not finite says nothing."""
    return abs(jacobian[entry]) if math.isfinite(jacobian[entry]) else 0.0


@kernel
def _calibrate(indptr: Indices, indices: Indices, stick: Yardstick) -> None:
    """Give each variable its own length: the least change that matches a constant beside it, or another's term."""
    _index_columns(indptr, indices, stick)
    known, found, jacobian = stick.by_variable[OWN_LENGTH], stick.by_variable[LENGTH], stick.probe.jacobian
    for _ in range(_PROPAGATION_ROUNDS):
        for side in range(len(stick.side_start) - 1):
            first, last, size = stick.side_start[side], stick.side_start[side + 1], 0.0
            for row in range(first, last):
                size = max(size, slope(stick.by_row[AT_ORIGIN], row))
            for entry in range(indptr[first], indptr[last]):
                size = max(size, slope(jacobian, entry) * known[indices[entry]])
            for entry in range(indptr[first], indptr[last]):
                j, length = indices[entry], size / slope(jacobian, entry)
                if known[j] == 0 and 0 < length < math.inf:
                    found[j] = length if found[j] == 0 else min(found[j], length)
        complete = True
        for j in range(len(known)):
            known[j] = found[j]
            complete &= found[j] > 0
        if complete:
            return


@inner
def _index_columns(indptr: Indices, indices: Indices, stick: Yardstick) -> None:
    start = stick.column_start
    for entry in range(len(indices)):
        start[indices[entry] + 2] += 1
    for j in range(2, len(start)):
        start[j] += start[j - 1]
    for side in range(len(stick.side_start) - 1):
        for entry in range(indptr[stick.side_start[side]], indptr[stick.side_start[side + 1]]):
            stick.column_sides[start[indices[entry] + 1]] = side
            start[indices[entry] + 1] += 1
