"""The length of each variable, and the size of each side, at a point: units in which a Newton step is of order 1.

A variable that is not near 0 is its own length. One near 0 gets its *reach*, the least change that would match another
term of some side that it enters. Both scale with the variable's unit, and neither with the unit of any side.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.model.maps import Maps, Point
from gsoccp.model.model import Model
from gsoccp.newton.scaling import side_starts
from gsoccp.newton.sizes import DEFAULT_LENGTH, steepness

# For this many rounds a length comes from the nearest constants, whatever the order of the rows.
_PROPAGATION_ROUNDS = 4
# A side's value counts this much towards its size, so that none is scaled to more than 10.
_VALUE_SHARE = 0.1


@bundle
class Scales(NamedTuple):
    sides: Indices  # side s has rows sides[s] to sides[s + 1] - 1
    constants: Floats  # by row: |v(0)|, or 0 where that is undefined
    own: Floats  # by variable: its length by the problem's constants alone, or 0
    length: Floats  # the answer, by variable
    row: Floats  # the answer, by row: 1 over its side's size


def new_scales(model: Model) -> Scales:
    origin, sides, (own, found) = model.at(np.zeros(model.n)), side_starts(model.cones.start), np.zeros((2, model.n))
    constants = np.where(np.isfinite(origin.values), np.abs(origin.values), 0.0)
    _propagate(model.maps.indptr, model.maps.indices, sides, constants, origin.jacobian, own, found)
    return Scales(sides, constants, own, np.ones(model.n), np.ones(2 * model.n))


def own_lengths(model: Model) -> Floats:
    return new_scales(model).own


@kernel
def _propagate(
    indptr: Indices, indices: Indices, sides: Indices, constants: Floats, jacobian: Floats, known: Floats, found: Floats
) -> None:
    """Give each variable the least change that matches a constant beside it, or the term of one that has a length."""
    for sweep in range(2 * _PROPAGATION_ROUNDS):
        for place in range(len(sides) - 1):
            side = len(sides) - 2 - place if sweep % 2 else place
            first, last, size = sides[side], sides[side + 1], 0.0
            for row in range(first, last):
                size = max(size, constants[row])
            for entry in range(indptr[first], indptr[last]):
                size = max(size, steepness(jacobian, entry) * known[indices[entry]])
            for entry in range(indptr[first], indptr[last]):
                j, length = indices[entry], size / steepness(jacobian, entry)
                if known[j] == 0 and 0 < length < math.inf:
                    found[j] = length if found[j] == 0 else min(found[j], length)
                    # The later rounds pass a length on at once, so that it reaches the end of a long chain.
                    known[j] = found[j] if sweep >= _PROPAGATION_ROUNDS else 0.0
        complete = True
        for j in range(len(known)):
            known[j], complete = found[j], complete & (found[j] > 0)
        if complete:
            return


@inner
def rescale(maps: Maps, scales: Scales, x: Floats, point: Point) -> None:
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
def _typical(scales: Scales, x: Floats, j: int) -> float:
    return max(abs(x[j]), scales.own[j] if scales.own[j] > 0 else DEFAULT_LENGTH)


@inline
def _limit_reach(maps: Maps, scales: Scales, x: Floats, jacobian: Floats, side: int) -> None:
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
