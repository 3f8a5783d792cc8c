"""The residual of a point, from x, F(x) and G(x) alone. It never looks at a method's merit value."""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inner, kernel
from gsoccp.cones.backward_error import block_error
from gsoccp.cones.product import COULOMB, MU, SOC, Cones, project_circular, tail_norm
from gsoccp.model.maps import Maps, Point, differentiate, evaluate
from gsoccp.verdict.lengths import allow_for_bodies, measure_lengths
from gsoccp.verdict.probes import probe_curved_rows
from gsoccp.verdict.runaway import grazing_error, measure_trust
from gsoccp.verdict.sizes import measure_sizes
from gsoccp.verdict.yardstick import DISPLACED, SIZE, Yardstick

# Below this trust, the problem's constants are lost in the rounding of the point's own terms.
_LEAST_TRUST = 1e-12

# The columns of a point's measures.
RESIDUAL, CONTACT_ERROR, WORST_BLOCK = range(3)


@bundle
class Court(NamedTuple):
    """All that judging a point takes. After `measure`, `point` is the map at that point."""

    maps: Maps
    cones: Cones
    stick: Yardstick
    point: Point
    tolerance: float
    contact_offset_norm: float  # negative if there is no contact


@inner
def measure(court: Court, x: Floats) -> tuple[float, float, int]:
    """The residual (infinite where the map is undefined), Siconos's error (0 with no contact), the worst block."""
    maps, cones, stick, point = court.maps, court.cones, court.stick, court.point
    if not evaluate(maps, x, point):
        return math.inf, math.inf, -1
    differentiate(maps, point)
    measure_lengths(maps, stick, x, point, True)
    if court.contact_offset_norm >= 0:
        allow_for_bodies(maps, cones, stick, x, point)
    if len(maps.tape.outputs) > 0:
        probe_curved_rows(maps, stick, x, point)
    trust = measure_trust(maps, cones, stick, x, point)
    lost_row = measure_sizes(maps, stick, x, point)
    residual, worst = -1.0, 0
    for block in range(len(cones.kind)):
        error = block_error(cones, block, point.values, stick.by_row[SIZE])
        if trust < 1 and cones.kind[block] == SOC:
            error = max(error, grazing_error(cones, stick, point.values, block))
        if lost_row >= 0 and cones.start[block] <= lost_row % (len(point.values) // 2) < cones.start[block + 1]:
            error = 1.0
        if error > residual:
            residual, worst = error, block
    contact = 0.0
    if court.contact_offset_norm >= 0:
        contact = _contact_error(cones, point.values, court.contact_offset_norm, stick.by_variable[DISPLACED])
    return residual if trust > _LEAST_TRUST else 1.0, contact, worst


@inner
def _contact_error(cones: Cones, v: Floats, offset_norm: float, z: Floats) -> float:
    """Siconos's measure: ‖r - Π(r - û)‖ / max(‖q‖, ‖r‖, ‖u‖) over the contacts, with û = u + μ‖u_T‖e₁."""
    n, error, r_squares, u_squares = len(v) // 2, 0.0, 0.0, 0.0
    for block in range(len(cones.kind)):
        if cones.kind[block] == COULOMB:
            head, end, mu = cones.start[block], cones.start[block + 1], cones.constants[block, MU]
            for i in range(head, end):
                z[i] = v[n + i] - v[i]
            z[head] -= mu * tail_norm(v, head, end)
            project_circular(z, head, end, mu)
            for i in range(head, end):
                error += (v[n + i] - z[i]) * (v[n + i] - z[i])
                r_squares, u_squares = r_squares + v[n + i] * v[n + i], u_squares + v[i] * v[i]
    share = math.sqrt(error) / max(offset_norm, math.sqrt(max(r_squares, u_squares))) if error != 0 else 0.0
    return share if share == share else math.inf


@kernel
def measure_each(court: Court, points: Floats, measures: Floats, values: Floats) -> None:
    """A row of `measures` for each point, and of `values` for as many as it has rows."""
    for k in range(len(points)):
        measures[k, RESIDUAL], measures[k, CONTACT_ERROR], measures[k, WORST_BLOCK] = measure(court, points[k])
        for row in range(values.shape[1] if k < len(values) else 0):
            values[k, row] = court.point.values[row]
