"""A point's backward error in plain doubles: cheap enough for every round, and only a gate to the verdict."""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inner, kernel
from gsoccp.cones.product import Cones, contact_error, natural_block
from gsoccp.cones.slopes import Slopes
from gsoccp.model.maps import Maps, Point, differentiate, evaluate
from gsoccp.newton.sizes import Sizes, backward_error, measure_sizes, set_gains

# The columns of a point's measures.
RESIDUAL, CONTACT_ERROR, WORST_BLOCK = range(3)


@bundle
class Gauge(NamedTuple):
    """After `measure`, `point` is the map at that point."""

    maps: Maps
    cones: Cones
    sizes: Sizes
    slopes: Slopes
    point: Point
    natural: Floats
    counted: Floats  # by block: 0 for a contact under the criterion `contact_error`, else 1
    tolerance: float  # what a method aims at
    contact_offset_norm: float  # negative if there is no contact
    strict: bool


@inner
def measure(gauge: Gauge, x: Floats) -> tuple[float, float, int]:
    """The error (infinite where the map is undefined), Siconos's error (0 with no contact), and the worst block."""
    cones, sizes, values, n = gauge.cones, gauge.sizes, gauge.point.values, len(gauge.natural)
    if not evaluate(gauge.maps, x, gauge.point):
        return math.inf, math.inf, -1
    differentiate(gauge.maps, gauge.point)
    measure_sizes(gauge.maps, sizes, x, gauge.point, True)
    set_gains(sizes)
    for row in range(n):
        gauge.natural[row] = sizes.gain[row] * values[row]
    for block in range(len(cones.start) - 1):
        natural_block(cones, block, values[n:], gauge.natural, 0.0, gauge.slopes)
    error, worst = backward_error(cones, sizes, gauge.natural, gauge.counted)
    if gauge.contact_offset_norm < 0:
        return error, 0.0, worst
    siconos, criterion = contact_error(cones, values, gauge.contact_offset_norm)
    return error if gauge.strict else max(error, criterion), siconos, worst


@kernel
def measure_each(gauge: Gauge, points: Floats, measures: Floats, values: Floats) -> None:
    """A row of `measures` for each point, and of `values` for as many as it has rows."""
    for k in range(len(points)):
        measures[k, RESIDUAL], measures[k, CONTACT_ERROR], measures[k, WORST_BLOCK] = measure(gauge, points[k])
        for row in range(values.shape[1] if k < len(values) else 0):
            values[k, row] = gauge.point.values[row]
