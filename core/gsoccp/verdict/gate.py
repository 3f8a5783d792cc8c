"""A point's backward error in plain doubles: cheap enough for every round, and only a gate to the verdict."""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.cones.discs import dot, norm
from gsoccp.cones.product import Cones, contact_error, natural_block
from gsoccp.cones.slopes import Slopes
from gsoccp.model.maps import Maps, Point, differentiate, evaluate
from gsoccp.newton.sizes import Sizes, measure_sizes
from gsoccp.schema.cones.layout import LOWER, UPPER

# The columns of a point's measures.
RESIDUAL, CONTACT_ERROR, WORST_BLOCK = range(3)
# How a block's error is taken. `verdict.large` says where the gap will do. Under `contact_error`, the contacts are
# judged together.
NATURAL, OR_GAP, NOT_COUNTED = range(3)


@bundle
class Gauge(NamedTuple):
    """After `measure`, `point` is the map at that point."""

    maps: Maps
    cones: Cones
    sizes: Sizes
    slopes: Slopes
    point: Point
    natural: Floats
    rule: Integers  # by block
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
    error, worst = backward_error(gauge, values)
    if gauge.contact_offset_norm < 0:
        return error, 0.0, worst
    siconos, criterion = contact_error(cones, values, gauge.contact_offset_norm)
    return error if gauge.strict else max(error, criterion), siconos, worst


@inner
def backward_error(gauge: Gauge, values: Floats) -> tuple[float, int]:
    """The largest error of a block, at most 1, and that block: its natural map, with each side at size 1."""
    cones, size, natural, n = gauge.cones, gauge.sizes.size, gauge.natural, len(gauge.natural)
    largest, worst = -1.0, 0
    for block in range(len(cones.start) - 1):
        head, end, error = cones.start[block], cones.start[block + 1], 0.0
        if gauge.rule[block] != NOT_COUNTED:
            for row in range(head, end):
                natural[row] = values[row] / size[row] * size[n + row]
            natural_block(cones, block, values[n:], natural, 0.0, gauge.slopes)
            error = norm(natural, head, end) / size[n + head]
        if gauge.rule[block] == OR_GAP:
            error = min(error, _gap(cones.constants[block], values, size, head, end))
        if not error <= largest:
            largest, worst = error if error < 1 else 1.0, block
    return largest, worst


@inline
def _gap(constants: Floats, values: Floats, size: Floats, head: int, end: int) -> float:
    """How far F and G are outside a second-order cone or a half-line, and their product."""
    n = len(values) // 2
    F, G, F_size, G_size = values[:n], values[n:], size[head], size[n + head]
    upwards = constants[UPPER] == math.inf
    f, g = (F[head], G[head] - constants[LOWER]) if upwards else (-F[head], constants[UPPER] - G[head])
    outside = max((norm(F, head + 1, end) - f) / F_size, (norm(G, head + 1, end) - g) / G_size)
    return max(outside, abs(f * g + dot(F, G, head + 1, end)) / (F_size * G_size))


@kernel
def measure_each(gauge: Gauge, points: Floats, measures: Floats, values: Floats) -> None:
    """A row of `measures` for each point, and of `values` for as many as it has rows."""
    for k in range(len(points)):
        measures[k, RESIDUAL], measures[k, CONTACT_ERROR], measures[k, WORST_BLOCK] = measure(gauge, points[k])
        for row in range(values.shape[1] if k < len(values) else 0):
            values[k, row] = gauge.point.values[row]
