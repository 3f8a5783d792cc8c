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
from gsoccp.methods.dense.lengths import Lengths, new_lengths
from gsoccp.model.domain import variable_bounds
from gsoccp.model.maps import Maps, Point, differentiate, evaluate
from gsoccp.model.model import Model
from gsoccp.verdict.residual import Precheck, measure

# Stands in for an infinite scaled derivative, as that of sqrt(x) at 0.
_STEEP = 1e6
# Reading the clock costs as much as a small iteration.
_ITERATIONS_PER_POLL = 8


@bundle
class Workspace(NamedTuple):
    precheck: Precheck
    maps: Maps
    cones: Cones
    point: Point  # the precheck's own, so that measuring a point linearises it for us
    scales: Lengths
    bounds: Floats  # on x, lower then upper, where a row of G is one variable
    slopes: Floats  # the scaled Jacobian of (F, G)
    system: Floats  # a linear system, its right side and its damping
    start_map: Floats  # the homotopy's B
    start: Floats
    best: Floats
    least: Floats  # one number: the error at `best`
    counters: Integers
    # Each of these has n + 2 entries, for the homotopy's t and its right side.
    phi: Floats
    step: Floats  # in each variable's length
    trial: Floats
    candidate: Floats
    path_start: Floats
    tangent: Floats
    corrected: Floats
    scratch: Floats
    # Set for each call.
    control: Floats
    hook: Hook
    most_iterations: int = 0
    radius: float = math.inf  # how far x may go from `start`, as a share of max(‖start‖, 1)


def new_workspace(model: Model, precheck: Precheck) -> Workspace:
    n = model.n
    phi, step, trial, candidate, path_start, tangent, corrected, scratch = np.zeros((8, n + 2))
    return Workspace(
        precheck, model.maps, model.cones, precheck.point, new_lengths(model), variable_bounds(model.maps, model.cones),
        np.zeros((2 * n, n)), np.zeros((2 * n + 2, n + 2)), np.zeros((n, n)),
        np.zeros(n), np.zeros(n), np.zeros(1), np.zeros(4, np.int64),
        phi, step, trial, candidate, path_start, tangent, corrected, scratch, new_control(), new_hook(n),
    )  # fmt: skip


@inline
def reason_to_stop(work: Workspace) -> int:
    iterations = work.counters[ITERATIONS]
    if iterations >= work.most_iterations:
        return ITERATION_LIMIT
    return poll(work.control) if iterations % _ITERATIONS_PER_POLL == _ITERATIONS_PER_POLL - 1 else RUNNING


@inline
def precheck_error(work: Workspace, x: Floats) -> float:
    """What must be within the tolerance before the verdict is worth asking. Leaves `point` linearised at x."""
    residual, contact_error, _ = measure(work.precheck, x)
    return max(residual, contact_error)


@inner
def merit_at(work: Workspace, x: Floats, smoothing: float) -> float:
    """‖Φ(x)‖², or infinity where the map is undefined."""
    work.counters[FUNCTION_EVALUATIONS] += 1
    if not evaluate(work.maps, x, work.point):
        return math.inf
    merit = merit_here(work, smoothing, 0)
    return merit if merit == merit else math.inf


@inline
def merit_here(work: Workspace, smoothing: float, columns: int) -> float:
    values, scale = work.point.values, work.scales.row
    return fischer_burmeister(work.cones, values, scale, smoothing, work.phi, work.slopes, work.system, columns)


@inner
def linearize_here(work: Workspace, smoothing: float) -> float:
    """At the point last evaluated: `phi`, and its Jacobian in the top left of `system`. Returns ‖Φ‖²."""
    maps, slopes = work.maps, work.slopes
    differentiate(maps, work.point)
    for row in range(len(slopes)):
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            j = maps.indices[entry]
            scaled = work.point.jacobian[entry] * work.scales.row[row] * work.scales.length[j]
            if not math.isfinite(scaled):
                scaled = math.copysign(_STEEP, scaled) if scaled == scaled else 0.0
            slopes[row, j] = scaled
    return merit_here(work, smoothing, slopes.shape[1])
