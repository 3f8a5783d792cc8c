"""The work arrays of the dense methods, and the scaled system Φ(x) = 0 that they all solve."""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.control import FUNCTION_EVALUATIONS, ITERATION_LIMIT, ITERATIONS, RUNNING, new_control, poll
from gsoccp.compiled.hook import Hook, new_hook
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import Cones, fischer_burmeister
from gsoccp.model.domain import variable_bounds
from gsoccp.model.maps import Maps, Point, differentiate, evaluate, steepness
from gsoccp.model.model import Model
from gsoccp.newton.constants import DEFAULT_SCALE
from gsoccp.newton.scales import measure_least_changes, measure_magnitudes, scales_by_constants
from gsoccp.verdict.residual import Precheck, measure

# Stands in for an infinite scaled derivative, as that of sqrt(x) at 0.
_STEEP = 1e6
# Reading the clock costs as much as a small iteration.
_ITERATIONS_PER_POLL = 8
# No row's value is scaled to more than this.
_LARGEST_SCALED_VALUE = 10.0


@bundle
class HomotopyArrays(NamedTuple):
    """The homotopy's arrays."""

    start_map: Floats  # B
    start: Floats
    here: Floats
    tangent: Floats
    corrected: Floats
    phi_at_larger_t: Floats


@bundle
class DenseWorkspace(NamedTuple):
    precheck: Precheck
    maps: Maps
    cones: Cones
    point: Point  # the precheck's own, so that measuring a point linearises it for us
    bounds: Floats  # on x, lower then upper, where a row of G is one variable
    unit: Floats  # by variable: its size by the problem's constants alone
    scale: Floats  # by variable: the unit of a step, which `rescale` sets
    row_scale: Floats  # by row of F and G: the factor on it in Φ, which `rescale` sets
    jacobian: Floats  # of (F, G), scaled and dense
    system: Floats  # a linear system, its right side and its damping
    start: Floats
    best: Floats
    least_error: Floats  # one number: the error at `best`
    counters: Integers
    # The vectors from here on have n + 2 entries, for the homotopy's t and its right side.
    phi: Floats
    step: Floats  # in each variable's scale
    trial: Floats
    longest_step: Floats  # the point that a line search falls back on while it extrapolates
    gradient: Floats  # of what `enter_domain` repairs
    reflection: Floats  # the work space of `solve_damped`
    path: HomotopyArrays
    # Set for each call.
    control: Floats
    hook: Hook
    most_iterations: int = 0
    radius: float = math.inf  # how far x may go from `start`, as a share of max(‖start‖, 1)


def new_workspace(model: Model, precheck: Precheck) -> DenseWorkspace:
    n = model.n
    phi, step, trial, longest_step, gradient, reflection, *of_path = np.zeros((11, n + 2))
    unit = scales_by_constants(precheck.scales)
    return DenseWorkspace(
        precheck, model.maps, model.cones, precheck.point, variable_bounds(model.maps, model.cones),
        unit=np.where(unit > 0, unit, DEFAULT_SCALE), scale=np.ones(n), row_scale=np.ones(2 * n),
        jacobian=np.zeros((2 * n, n)), system=np.zeros((2 * n + 2, n + 2)),
        start=np.zeros(n), best=np.zeros(n), least_error=np.zeros(1), counters=np.zeros(4, np.int64),
        phi=phi, step=step, trial=trial, longest_step=longest_step, gradient=gradient, reflection=reflection,
        path=HomotopyArrays(np.zeros((n, n)), *of_path), control=new_control(), hook=new_hook(n),
    )  # fmt: skip


@inner
def rescale(work: DenseWorkspace, x: Floats) -> None:
    """With `point` linearised at x: choose units in which a Newton step is of order 1.

    The variables' scales are those of `newton.scales`, but not held to the data, since a start may be far from both.
    Each block of F and of G is then scaled so that its largest entry is 1.
    """
    maps, point, scales = work.maps, work.point, work.precheck.scales
    measure_magnitudes(maps, work.cones, scales, x, point)
    measure_least_changes(maps, scales, point.jacobian, work.scale)
    for j in range(len(x)):
        work.scale[j] = max(abs(x[j]), work.scale[j] if 0 < work.scale[j] < math.inf else work.unit[j])
    for block in range(len(scales.row_blocks) - 1):
        head, end, size = scales.row_blocks[block], scales.row_blocks[block + 1], 0.0
        for row in range(head, end):
            size = max(size, abs(point.values[row]) / _LARGEST_SCALED_VALUE)
        for entry in range(maps.indptr[head], maps.indptr[end]):
            size = max(size, steepness(point.jacobian, entry) * work.scale[maps.indices[entry]])
        for row in range(head, end):
            work.row_scale[row] = 1 / size if 0 < 1 / size < math.inf else 1.0


@inline
def reason_to_stop(work: DenseWorkspace) -> int:
    iterations = work.counters[ITERATIONS]
    if iterations >= work.most_iterations:
        return ITERATION_LIMIT
    return poll(work.control) if iterations % _ITERATIONS_PER_POLL == _ITERATIONS_PER_POLL - 1 else RUNNING


@inline
def precheck_error(work: DenseWorkspace, x: Floats) -> float:
    """What must be within the tolerance before the verdict is worth asking. Leaves `point` linearised at x."""
    residual, contact_error, _ = measure(work.precheck, x)
    return max(residual, contact_error)


@inner
def merit_at(work: DenseWorkspace, x: Floats, smoothing: float) -> float:
    """‖Φ(x)‖², or infinity where the map is undefined."""
    work.counters[FUNCTION_EVALUATIONS] += 1
    if not evaluate(work.maps, x, work.point):
        return math.inf
    merit = merit_here(work, smoothing, 0)
    return merit if merit == merit else math.inf


@inline
def merit_here(work: DenseWorkspace, smoothing: float, columns: int) -> float:
    """At the point last evaluated. The first `columns` columns of `system` get Φ's Jacobian."""
    values, scale = work.point.values, work.row_scale
    return fischer_burmeister(work.cones, values, scale, smoothing, work.phi, work.jacobian, work.system, columns)


@inner
def linearize_here(work: DenseWorkspace, smoothing: float) -> float:
    """At the point last evaluated: `phi`, and its Jacobian in the top left of `system`. Returns ‖Φ‖²."""
    maps, jacobian = work.maps, work.jacobian
    differentiate(maps, work.point)
    for row in range(len(jacobian)):
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            j = maps.indices[entry]
            scaled = work.point.jacobian[entry] * work.row_scale[row] * work.scale[j]
            if not math.isfinite(scaled):
                scaled = math.copysign(_STEEP, scaled) if scaled == scaled else 0.0
            jacobian[row, j] = scaled
    return merit_here(work, smoothing, jacobian.shape[1])
