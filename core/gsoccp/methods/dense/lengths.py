"""The length of each variable, and the size of each side, at a point: units in which a Newton step is of order 1.

A variable that is not near 0 is its own length. One near 0 gets its *reach*, the least change that would match another
term of some side that it enters. Both scale with the variable's unit, and neither with the unit of any side.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.model.lengths import constants_and_lengths
from gsoccp.model.maps import Maps, Point, steepness
from gsoccp.model.model import Model
from gsoccp.newton.constants import DEFAULT_SCALE, SCALE_AT_ZERO

# A side's value counts this much towards its size, so that none is scaled to more than 10.
_VALUE_SHARE = 0.1


@bundle
class Lengths(NamedTuple):
    sides: Indices  # side s has rows sides[s] to sides[s + 1] - 1
    constants: Floats  # by row: |v(0)|, or 0 where that is undefined
    own: Floats  # by variable: its length by the problem's constants alone, or 0
    length: Floats  # the answer, by variable
    row: Floats  # the answer, by row: 1 over its side's size


def new_lengths(model: Model) -> Lengths:
    return Lengths(model.cones.row_blocks(), *constants_and_lengths(model), np.ones(model.n), np.ones(2 * model.n))


@inner
def rescale(maps: Maps, scales: Lengths, x: Floats, point: Point) -> None:
    """With `point` linearised at x: fill `length` and `row`."""
    length = scales.length
    for j in range(len(length)):
        length[j] = math.inf
    for side in range(len(scales.sides) - 1):
        _limit_reach(maps, scales, x, point.jacobian, side)
    for j in range(len(length)):
        length[j] = max(length[j], abs(x[j])) if length[j] < math.inf else _typical(scales, x, j)
    for side in range(len(scales.sides) - 1):
        first, last, size = scales.sides[side], scales.sides[side + 1], 0.0
        for row in range(first, last):
            value = abs(point.values[row])
            size = max(size, max(min(scales.constants[row], value), _VALUE_SHARE * value))
        for entry in range(maps.indptr[first], maps.indptr[last]):
            size = max(size, steepness(point.jacobian, entry) * length[maps.indices[entry]])
        for row in range(first, last):
            scales.row[row] = 1 / size if 0 < 1 / size < math.inf else 1.0


@inline
def _typical(scales: Lengths, x: Floats, j: int) -> float:
    return max(abs(x[j]), scales.own[j] if scales.own[j] > 0 else SCALE_AT_ZERO * DEFAULT_SCALE)


@inline
def _limit_reach(maps: Maps, scales: Lengths, x: Floats, jacobian: Floats, side: int) -> None:
    """Lower each length to where its term would match the side's largest other term."""
    first, last, largest, second, leader = scales.sides[side], scales.sides[side + 1], 0.0, 0.0, -1
    for row in range(first, last):
        largest = max(largest, scales.constants[row])
    for entry in range(maps.indptr[first], maps.indptr[last]):
        j = maps.indices[entry]
        term = steepness(jacobian, entry) * _typical(scales, x, j)
        if term > largest:
            second = second if j == leader else largest
            largest, leader = term, j
        elif j != leader:
            second = max(second, term)
    for entry in range(maps.indptr[first], maps.indptr[last]):
        j = maps.indices[entry]
        other = second if j == leader else largest
        if other > 0:
            scales.length[j] = min(scales.length[j], other / steepness(jacobian, entry))
