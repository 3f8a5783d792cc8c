"""The dense methods' units at a point, in which a Newton step is of order 1.

A variable's scale is its value, or its *least significant change* if that is more: the least that would match another
term of some block that it enters. That follows the variable's unit, and not the unit of any row.

The verdict's scales (`newton.scales`) differ in one thing: they shrink with x, as measuring a small error needs. Under
them, prices without a numeraire would sink for ever. Here the other terms count at no less than the constants' units.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.model.maps import Maps, Point, steepness
from gsoccp.newton.constants import DEFAULT_SCALE, SCALE_AT_ZERO
from gsoccp.newton.scales import Scales, scales_by_constants

# No row's value is scaled to more than this.
_LARGEST_SCALED_VALUE = 10.0


@bundle
class Scaling(NamedTuple):
    row_blocks: Indices  # the first row of each block of F and then of G
    constants: Floats  # by row: the size of its value at the origin, or 0 where that is undefined
    unit: Floats  # by variable: its size by the problem's constants alone, or 0
    # What `rescale` sets.
    variable: Floats  # the unit of a step
    row: Floats  # the factor on a row of F or G: 1 over its block's magnitude


def new_scaling(maps: Maps, scales: Scales) -> Scaling:
    n, constants = len(scales.column), np.abs(np.where(scales.nonlinear, scales.at_origin, maps.offset))
    return Scaling(scales.row_blocks, constants, scales_by_constants(scales), np.ones(n), np.ones(2 * n))


@inner
def rescale(maps: Maps, scaling: Scaling, x: Floats, point: Point) -> None:
    """With `point` linearised at x."""
    scale, row_blocks = scaling.variable, scaling.row_blocks
    for j in range(len(scale)):
        scale[j] = math.inf
    for block in range(len(row_blocks) - 1):
        _lower_to_significant_changes(maps, scaling, x, point.jacobian, block)
    for j in range(len(scale)):
        scale[j] = max(scale[j], abs(x[j])) if scale[j] < math.inf else _typical_size(scaling, x, j)
    for block in range(len(row_blocks) - 1):
        head, end, magnitude = row_blocks[block], row_blocks[block + 1], 0.0
        for row in range(head, end):
            value = abs(point.values[row])
            magnitude = max(magnitude, max(min(scaling.constants[row], value), value / _LARGEST_SCALED_VALUE))
        for entry in range(maps.indptr[head], maps.indptr[end]):
            magnitude = max(magnitude, steepness(point.jacobian, entry) * scale[maps.indices[entry]])
        for row in range(head, end):
            scaling.row[row] = 1 / magnitude if 0 < 1 / magnitude < math.inf else 1.0


@inline
def _typical_size(scaling: Scaling, x: Floats, j: int) -> float:
    return max(abs(x[j]), scaling.unit[j] if scaling.unit[j] > 0 else SCALE_AT_ZERO * DEFAULT_SCALE)


@inline
def _lower_to_significant_changes(maps: Maps, scaling: Scaling, x: Floats, jacobian: Floats, block: int) -> None:
    """Lower each variable's scale to where its term would match the block's largest other term."""
    head, end = scaling.row_blocks[block], scaling.row_blocks[block + 1]
    largest, of_others, leader = 0.0, 0.0, -1  # the largest term, the largest without its variable, and that variable
    for row in range(head, end):
        largest = max(largest, scaling.constants[row])
    for entry in range(maps.indptr[head], maps.indptr[end]):
        j = maps.indices[entry]
        term = steepness(jacobian, entry) * _typical_size(scaling, x, j)
        if term > largest:
            if j != leader:
                of_others = largest
            largest, leader = term, j
        elif j != leader:
            of_others = max(of_others, term)
    for entry in range(maps.indptr[head], maps.indptr[end]):
        j = maps.indices[entry]
        other = of_others if j == leader else largest
        if other > 0:
            scaling.variable[j] = min(scaling.variable[j], other / steepness(jacobian, entry))
