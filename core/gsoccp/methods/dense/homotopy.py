"""A way out of a stationary point that is not a solution: follow a path, uphill too, instead of descending.

H(x, t) = (1 - t)·Φ_{tε}(x) + t·B(x - x₀) has the root x₀ at t = 1, and the problem's solutions at t = 0. For G(x) = x,
B = I and a coercive F, almost every x₀ is joined to a solution by a smooth path (Billups and Watson, 2002). The path
is followed by arclength, so t may rise on the way. Its points are (x / scale, t).
"""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import INNER_ITERATIONS, ITERATIONS, RUNNING
from gsoccp.compiled.hook import report_iteration
from gsoccp.compiled.jit import inline, inner
from gsoccp.linear.dense import copy
from gsoccp.methods.dense.least_squares import LEAST_DAMPING, solve_damped
from gsoccp.methods.dense.workspace import DenseWorkspace, linearize_here, merit_at, reason_to_stop

# ε, which rounds Φ's kinks off so that the path is smooth, and the change in t that gives Φ's derivative by it.
_SMOOTHING, _DIFFERENCE = 0.3, 1e-6
# Descent takes over below this t, and a path that climbs past the second is lost. One step cuts t to a tenth at most.
_END, _LOST, _MOST_FALL = 1e-5, 2.0, 0.9
_MOST_STEPS = 300
# In the variables' scales. A step shorter than `_KINK` is taken whatever the turn, since the path has a corner there.
_FIRST_STEP, _KINK, _LEAST_STEP, _MOST_STEP = 0.02, 1e-6, 1e-9, 1e12
# The step doubles after an easy correction, and is cut after a failed one or a turn of more than 45 degrees.
_EASY, _CORRECTIONS, _CUT, _LEAST_COSINE = 3, 5, 0.3, 0.7
# Corrections must contract by this factor, and end at this share of the step (Allgower and Georg, 1990).
_CONTRACTION, _CORRECTED = 0.6, 1e-3


@inner
def follow_path(work: DenseWorkspace, x: Floats, F_weight: float) -> None:
    """With the scales set at x: move x to the path's end, or as far as it can be followed. B = G' + F_weight·F'."""
    n = len(x)
    here, tangent, corrected = work.path.here, work.path.tangent, work.path.corrected
    linearize_here(work, 0.0)
    for i in range(n):
        here[i] = work.path.start[i] = x[i] / work.scaling.variable[i]
        tangent[i] = 0.0
        for j in range(n):
            work.path.start_map[i, j] = work.jacobian[n + i, j] + F_weight * work.jacobian[i, j]
    here[n], tangent[n], step_length = 1.0, -1.0, _FIRST_STEP
    for step in range(_MOST_STEPS):
        if step_length * tangent[n] < -_MOST_FALL * here[n]:
            step_length = -_MOST_FALL * here[n] / tangent[n]
        for i in range(n + 1):
            corrected[i] = here[i] + step_length * tangent[i]
        corrections = _correct(work, step_length)
        report_iteration(work.hook, work.trial, here[n])
        length, turn = 0.0, 0.0
        for i in range(n + 1):
            length += (corrected[i] - here[i]) * (corrected[i] - here[i])
            turn += (corrected[i] - here[i]) * tangent[i]
        length = math.sqrt(length)
        if corrections > _CORRECTIONS or not (turn > _LEAST_COSINE * length or step == 0 or step_length < _KINK):
            step_length *= _CUT
        else:
            for i in range(n + 1):
                tangent[i], here[i] = (corrected[i] - here[i]) / length, corrected[i]
            step_length = length * (2.0 if corrections <= _EASY else 1.0)
        if not (_END < here[n] < _LOST and _LEAST_STEP < step_length < _MOST_STEP) or reason_to_stop(work) != RUNNING:
            break
    for j in range(n):
        x[j] = here[j] * work.scaling.variable[j]


@inner
def _correct(work: DenseWorkspace, step_length: float) -> int:
    """Newton's method on H within the plane across the tangent. Returns its count, or more than the limit."""
    n, system = len(work.start), work.system
    corrected, step, previous = work.path.corrected, work.step, step_length
    work.counters[ITERATIONS] += 1
    for correction in range(1, _CORRECTIONS + 1):
        for j in range(n):
            work.trial[j] = corrected[j] * work.scaling.variable[j]
        if merit_at(work, work.trial, _SMOOTHING * (corrected[n] + _DIFFERENCE)) == math.inf:
            break
        _assemble(work, corrected[n])
        work.counters[INNER_ITERATIONS] += 1
        solve_damped(system, n + 1, LEAST_DAMPING, step, work.reflection)
        moved = 0.0
        for i in range(n + 1):
            corrected[i] += step[i]
            moved += step[i] * step[i]
        moved = math.sqrt(moved)
        if moved < _CORRECTED * step_length:
            return correction
        if not moved < (1.0 if correction == 1 else _CONTRACTION) * previous and step_length > _KINK:
            break
        previous = moved
    return _CORRECTIONS + 1


@inline
def _assemble(work: DenseWorkspace, t: float) -> None:
    """`phi` holds Φ at a slightly larger t, which gives the derivative in the smoothing by a difference."""
    n, system = len(work.start), work.system
    copy(work.phi, work.path.phi_at_larger_t, n)
    linearize_here(work, _SMOOTHING * t)
    for i in range(n):
        phi, start_term = work.phi[i], 0.0
        for j in range(n):
            start_term += work.path.start_map[i, j] * (work.path.corrected[j] - work.path.start[j])
            system[i, j] = (1 - t) * system[i, j] + t * work.path.start_map[i, j]
        system[i, n] = start_term - phi + (1 - t) * (work.path.phi_at_larger_t[i] - phi) / _DIFFERENCE
        system[i, n + 1] = (1 - t) * phi + t * start_term
    copy(work.path.tangent, system[n], n + 1)
    system[n, n + 1] = 0.0
