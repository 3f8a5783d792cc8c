"""The length of each variable, and the size of each side, at a point: units in which a Newton step is of order 1.

A *side* is F's or G's rows of one block, which share a unit. A variable that is not near 0 is its own length. One near
0 gets its *reach*, the least change that would match another term of some side that it enters. Both scale with the
variable's unit, and neither with the unit of any side.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.arithmetic.doubles import irregular
from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.model.maps import Maps, Point, differentiate, evaluate, new_point
from gsoccp.model.model import Model
from gsoccp.newton.scaling import side_starts

# For a variable that no constant of the problem gives a length, as in F(x) = x.
_DEFAULT_LENGTH = 1e-3
_PROBE = 0.1
_COLLAPSE, _MOST_PASSES = 1e-4, 16
_PROPAGATION_ROUNDS = 4


@bundle
class Scales(NamedTuple):
    sides: Indices  # side s has rows sides[s] to sides[s + 1] - 1
    at_origin: Floats  # by row: |v(0)|
    curved: Floats  # by row: 1 if it is not affine
    own: Floats  # by variable: its length by the problem's constants alone, or 0
    constant: Floats  # by row: |v(0)|, or where that is undefined, the tangent's constant
    typical: Floats
    displaced: Floats
    probe: Point
    length: Floats  # the answer, by variable
    row: Floats  # the answer, by row: 1 over its side's size


def new_scales(model: Model) -> Scales:
    n, origin, curved = model.n, model.at(np.zeros(model.n)), np.zeros(2 * model.n)
    curved[model.maps.tape.outputs[:, 0]] = 1
    fixed = side_starts(model.cones.start), np.abs(origin.values), curved, own_lengths(model)
    work = np.zeros(2 * n), np.zeros(n), np.zeros(n), new_point(model.maps)
    return Scales(*fixed, *work, np.ones(n), np.ones(2 * n))


def own_lengths(model: Model) -> Floats:
    """For each variable, the least change that matches a constant beside it, or another's term. 0 if there is none."""
    origin, (known, found) = model.at(np.zeros(model.n)), np.zeros((2, model.n))
    pattern = model.maps.indptr, model.maps.indices, side_starts(model.cones.start)
    _propagate(*pattern, origin.values, origin.jacobian, known, found)
    return known


@inline
def _size(values: Floats, entry: int) -> float:
    """A number that is not finite says nothing."""
    return abs(values[entry]) if math.isfinite(values[entry]) else 0.0


@kernel
def _propagate(
    indptr: Indices, indices: Indices, sides: Indices, values: Floats, jacobian: Floats, known: Floats, found: Floats
) -> None:
    for _ in range(_PROPAGATION_ROUNDS):
        for side in range(len(sides) - 1):
            first, last, size = sides[side], sides[side + 1], 0.0
            for row in range(first, last):
                size = max(size, _size(values, row))
            for entry in range(indptr[first], indptr[last]):
                size = max(size, _size(jacobian, entry) * known[indices[entry]])
            for entry in range(indptr[first], indptr[last]):
                j, length = indices[entry], size / _size(jacobian, entry)
                if known[j] == 0 and 0 < length < math.inf:
                    found[j] = length if found[j] == 0 else min(found[j], length)
        for j in range(len(known)):
            known[j] = found[j]


@inner
def rescale(maps: Maps, scales: Scales, x: Floats, point: Point) -> None:
    """With `point` linearised at x: fill `length` and `row`."""
    _measure_lengths(maps, scales, x, point)
    for side in range(len(scales.sides) - 1):
        first, last, size = scales.sides[side], scales.sides[side + 1], 0.0
        for row in range(first, last):
            value = abs(point.values[row])
            size = max(size, max(min(scales.constant[row], value), 0.1 * value))
        for entry in range(maps.indptr[first], maps.indptr[last]):
            size = max(size, _size(point.jacobian, entry) * scales.length[maps.indices[entry]])
        for row in range(first, last):
            scales.row[row] = 1 / size if 1e-300 < size < math.inf else 1.0


@inline
def _measure_lengths(maps: Maps, scales: Scales, x: Floats, point: Point) -> None:
    typical, length, largest, curved = scales.typical, scales.length, 0.0, len(maps.tape.outputs) > 0
    for j in range(len(length)):
        largest = max(largest, abs(x[j]))
    has_constants = _find_constants(maps, scales, x, point)
    default = min(_DEFAULT_LENGTH, largest) if has_constants and largest > 0 else _DEFAULT_LENGTH
    for j in range(len(length)):
        typical[j], length[j] = max(abs(x[j]), scales.own[j] if scales.own[j] > 0 else default), math.inf
    for _ in range(_MOST_PASSES):
        _limit_reach(maps, scales, x, point.jacobian, point.jacobian)
        if not curved or not _shrink_typical(scales, x):
            break
    for j in range(len(length)):
        length[j] = length[j] if length[j] < math.inf else typical[j]
        scales.displaced[j] = x[j] + _PROBE * math.copysign(irregular(j) * max(length[j], abs(x[j])), x[j])
    if curved:
        # Where the map is flat, the slope at x overstates the reach; the slope some way out corrects it.
        evaluate(maps, scales.displaced, scales.probe)
        differentiate(maps, scales.probe)
        _limit_reach(maps, scales, x, point.jacobian, scales.probe.jacobian)
    for j in range(len(length)):
        length[j] = max(length[j], abs(x[j]))


@inline
def _shrink_typical(scales: Scales, x: Floats) -> bool:
    """A variable that matters far below its usual length, as y does in x·y = 1 at a huge x, lends others no more."""
    shrunk = False
    for j in range(len(scales.typical)):
        length = max(scales.length[j], abs(x[j]))
        if length < _COLLAPSE * scales.typical[j]:
            scales.typical[j], shrunk = length, True
    return shrunk


@inline
def _find_constants(maps: Maps, scales: Scales, x: Floats, point: Point) -> bool:
    """False if all are 0."""
    found = False
    for row in range(len(scales.constant)):
        constant = scales.at_origin[row]
        if not math.isfinite(constant):
            constant = point.values[row]
            for entry in range(maps.indptr[row], maps.indptr[row + 1]):
                if math.isfinite(point.jacobian[entry]):
                    constant -= point.jacobian[entry] * x[maps.indices[entry]]
        scales.constant[row] = abs(constant)
        found |= constant != 0
    return found


@inner
def _limit_reach(maps: Maps, scales: Scales, x: Floats, jacobian: Floats, slopes: Floats) -> None:
    """Lower each length to where its term, at `slopes`, would match the largest other term of one of its sides."""
    length = scales.length
    for side in range(len(scales.sides) - 1):
        largest, second, leader, curved, undefined = 0.0, 0.0, -1, False, False
        for row in range(scales.sides[side], scales.sides[side + 1]):
            largest, curved = max(largest, scales.constant[row]), curved | (scales.curved[row] > 0)
            undefined |= not math.isfinite(scales.at_origin[row])
        # In x·(y + z) or y / z, a tiny variable's slope holds at its own size only.
        regular = not (undefined | (curved & (largest > 0)))
        first, last = maps.indptr[scales.sides[side]], maps.indptr[scales.sides[side + 1]]
        for entry in range(first, last):
            j = maps.indices[entry]
            term = _size(jacobian, entry) * (scales.typical[j] if regular else abs(x[j]))
            if term > largest:
                second = second if j == leader else largest
                largest, leader = term, j
            elif j != leader:
                second = max(second, term)
        for entry in range(first, last):
            j = maps.indices[entry]
            other = second if j == leader else largest
            if other > 0 and _size(slopes, entry) * length[j] > other:
                length[j] = other / _size(slopes, entry)
            if x[j] != 0 and not math.isfinite(jacobian[entry]):
                length[j] = 0.0
