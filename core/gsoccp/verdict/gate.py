"""A point's backward error in plain doubles: cheap enough for every round, and only a gate to the verdict."""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inner, kernel
from gsoccp.cones.product import Cones, block_error, contact_error
from gsoccp.model.maps import Maps, Point, differentiate, evaluate
from gsoccp.newton.sizes import Sizes, measure_sizes

# The columns of a point's measures.
RESIDUAL, CONTACT_ERROR, WORST_BLOCK = range(3)


@bundle
class Gauge(NamedTuple):
    """After `measure`, `point` is the map at that point."""

    maps: Maps
    cones: Cones
    sizes: Sizes
    point: Point
    counted: Floats  # by block: 0 for a contact under the criterion `contact_error`, else 1
    tolerance: float  # what a method aims at
    contact_offset_norm: float  # negative if there is no contact
    strict: bool


@inner
def measure(gauge: Gauge, x: Floats) -> tuple[float, float, int]:
    """The error (infinite where the map is undefined), Siconos's error (0 with no contact), and the worst block."""
    cones, sizes, values = gauge.cones, gauge.sizes, gauge.point.values
    if not evaluate(gauge.maps, x, gauge.point):
        return math.inf, math.inf, -1
    differentiate(gauge.maps, gauge.point)
    measure_sizes(gauge.maps, sizes, x, gauge.point, True)
    error, worst = backward_error(cones, values, sizes.size, gauge.counted)
    if gauge.contact_offset_norm < 0:
        return error, 0.0, worst
    siconos, criterion = contact_error(cones, values, gauge.contact_offset_norm)
    return error if gauge.strict else max(error, criterion), siconos, worst


@inner
def backward_error(cones: Cones, values: Floats, sizes: Floats, counted: Floats) -> tuple[float, int]:
    """The largest error of a `counted` block, at most 1, and that block."""
    largest, worst = -1.0, 0
    for block in range(len(cones.start) - 1):
        error = block_error(cones, block, values, sizes) if counted[block] else 0.0
        if not error <= largest:
            largest, worst = error if error < 1 else 1.0, block
    return largest, worst


@kernel
def measure_each(gauge: Gauge, points: Floats, measures: Floats, values: Floats) -> None:
    """A row of `measures` for each point, and of `values` for as many as it has rows."""
    for k in range(len(points)):
        measures[k, RESIDUAL], measures[k, CONTACT_ERROR], measures[k, WORST_BLOCK] = measure(gauge, points[k])
        for row in range(values.shape[1] if k < len(values) else 0):
            values[k, row] = gauge.point.values[row]
