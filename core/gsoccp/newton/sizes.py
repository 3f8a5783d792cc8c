"""What an error is small against, after Oettli and Prager (1964): a row's size is |J||x| + |value - Jx|.

A *side* is F's or G's rows of one block. They share a unit, so a side has one size, that of its largest row. Where all
of a side's terms vanish, as a resting body's velocity does, nothing cancels and that measure is 1. Such a side is
measured against the terms that it would have at its variables' lengths (Arioli, Demmel and Duff, 1989).
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.model.maps import Maps, Point
from gsoccp.model.model import Model
from gsoccp.newton.scaling import side_starts

# The share of a number that is still small: the most that rounding may move a solution, or hide of a term.
SLIGHT = 1e-3
# A variable below this share of its length may be all rounding.
NOISE = math.sqrt(EPSILON)
# The length of a variable that no constant gives one, as in F(x) = x. It is the only number here that has a unit.
DEFAULT_LENGTH = 1e-3
# The size of a side that has neither terms nor slopes. Any would do, since its value is 0.
# No ratio of sizes may be smaller either, lest a product underflow.
_NO_SIZE = 1e-100


@bundle
class Sizes(NamedTuple):
    sides: Indices  # side s has rows sides[s] to sides[s + 1] - 1
    constants: Floats  # by row: the terms that have no variable
    curved: Floats  # by row: 1 if it is not affine
    least: Floats  # by variable: a length that it has at any point, or 0
    # By variable: the change that would match the terms of a side that it enters; the least, and the most.
    reach: Floats
    length: Floats
    terms: Floats  # by row: its side's size by its own terms
    size: Floats  # the same, or more where those vanish
    borrowed: Floats  # by side: 1 if its terms may all vanish
    unanchored: Floats  # by variable: 1 if none of its sides has a constant


def new_sizes(model: Model, least: Floats) -> Sizes:
    n, sides, curved = model.n, side_starts(model.cones.start), np.zeros(2 * model.n)
    curved[model.maps.tape.outputs[:, 0]] = 1
    work = np.empty(n), np.empty(n), np.empty(2 * n), np.empty(2 * n), np.empty(len(sides)), np.empty(n)
    return Sizes(sides, model.rounding.constant_terms, curved, least, *work)


@inline
def steepness(jacobian: Floats, entry: int) -> float:
    """|J| at an entry. A derivative that is not finite says nothing."""
    return abs(jacobian[entry]) if math.isfinite(jacobian[entry]) else 0.0


@inner
def measure_sizes(maps: Maps, sizes: Sizes, x: Floats, point: Point, lenient: bool) -> None:
    """With `point` linearised at x. Unless `lenient`, neither an exact 0 nor a constant can be rounding."""
    longest = 1.0
    for j in range(len(sizes.length)):
        sizes.reach[j], sizes.length[j], sizes.unanchored[j] = math.inf, 0.0, 1.0
        longest = max(longest, abs(x[j]))
    for side in range(len(sizes.sides) - 1):
        _measure_terms(maps, sizes, x, point, side)
    for j in range(len(sizes.length)):
        # A slope that is all but 0 would give any length.
        length = max(min(sizes.length[j], longest), DEFAULT_LENGTH * sizes.unanchored[j])
        least = min(sizes.least[j], longest)
        length = max(length if length > 0 else DEFAULT_LENGTH, least)
        sizes.length[j] = max(min(length, abs(x[j]) / _NO_SIZE) if x[j] != 0 else length, abs(x[j]))
        sizes.reach[j] = max(min(max(sizes.reach[j], least), sizes.length[j]), abs(x[j]))
    for side in range(len(sizes.sides) - 1):
        _allow_for_vanishing(maps, sizes, x, point, side, lenient)


@inline
def _measure_terms(maps: Maps, sizes: Sizes, x: Floats, point: Point, side: int) -> None:
    first, last, size, anchored, may_vanish = sizes.sides[side], sizes.sides[side + 1], 0.0, False, True
    for row in range(first, last):
        terms, rest = 0.0, point.values[row]
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            if math.isfinite(point.jacobian[entry]):
                term = point.jacobian[entry] * x[maps.indices[entry]]
                terms, rest = terms + abs(term), rest - term
        constant = abs(sizes.constants[row])
        if sizes.curved[row]:
            # A slope holds only so far: sqrt(x) - 1 is steep at a tiny x, and yet nowhere near 0.
            may_vanish &= (constant == 0) & (abs(rest) <= 2 * terms)
            constant = max(constant, abs(rest))
        size, anchored = max(size, terms + constant), anchored | (sizes.constants[row] != 0)
    sizes.terms[first], sizes.borrowed[side] = size, may_vanish
    for entry in range(maps.indptr[first], maps.indptr[last]):
        j, slope = maps.indices[entry], steepness(point.jacobian, entry)
        if slope > 0:
            sizes.length[j], sizes.unanchored[j] = max(sizes.length[j], size / slope), sizes.unanchored[j] * ~anchored
            if size > slope * abs(x[j]):
                sizes.reach[j] = min(sizes.reach[j], size / slope)


@inline
def _allow_for_vanishing(maps: Maps, sizes: Sizes, x: Floats, point: Point, side: int, lenient: bool) -> None:
    first, last = sizes.sides[side], sizes.sides[side + 1]
    size, value, constant, at_length, floor = sizes.terms[first], 0.0, 0.0, 0.0, 0.0
    for row in range(first, last):
        value, constant = max(value, abs(point.values[row])), max(constant, abs(sizes.constants[row]))
    for entry in range(maps.indptr[first], maps.indptr[last] if sizes.borrowed[side] else 0):
        j = maps.indices[entry]
        # A constant is no rounding error, unless it was computed, as a large problem's are.
        if lenient or size == 0 or (x[j] != 0 and (constant == 0 or sizes.least[j] > 0)):
            floor = max(floor, steepness(point.jacobian, entry) * min(sizes.least[j], sizes.length[j]))
            length = sizes.length[j]
            length = length if abs(x[j]) <= NOISE * length else max(sizes.reach[j], SLIGHT / 8 * length)
            at_length = max(at_length, steepness(point.jacobian, entry) * length)
    size = max(max(size, floor), at_length * (value / size)) if size > 0 else at_length
    for row in range(first, last):
        sizes.terms[row] = sizes.terms[first]
        sizes.size[row] = size if 0 < size < math.inf else max(value, _NO_SIZE)
