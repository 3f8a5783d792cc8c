"""Levenberg-Marquardt on the smoothed Φ, in rounds. Each round rescales, and the verdict judges its end."""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import (
    CONVERGED,
    DIVERGED,
    FUNCTION_EVALUATIONS,
    INNER_ITERATIONS,
    ITERATIONS,
    RUNNING,
    SMALL_STEP,
)
from gsoccp.compiled.jit import inline, inner
from gsoccp.methods.dense.least_squares import solve_damped
from gsoccp.methods.dense.line_search import line_search
from gsoccp.methods.dense.workspace import (
    Workspace,
    copy,
    gate_error,
    linearize_here,
    merit_here,
    reason_to_stop,
)
from gsoccp.newton.lengths import rescale

_ROUNDS, _EARLY_ROUNDS = 40, 2
_ROUND_ITERATIONS = 60
# A round ends once ‖Φ‖² has fallen by this factor, since its scales may be stale by then.
_ROUND_GAIN, _STALE_GAIN = 1e-12, 1e-4
_STALL_WINDOW, _STALL_GAIN = 8, 0.8
_POLISHED = 2e-15
_LEAST_DAMPING = 1e-13
_NEGLIGIBLE = 1e-13


@inner
def descend(work: Workspace, x: Floats, smoothing_share: float) -> int:
    """Move x towards a solution, and keep the best point seen in `best`. A solution is polished while that gains."""
    previous, stalled = math.inf, False
    for round_number in range(_ROUNDS):
        residual = _judge(work, x)
        solved = work.least[0] <= work.gauge.tolerance
        gaining = residual < 0.5 * previous
        if residual <= _POLISHED or residual == math.inf or ((solved or stalled) and not gaining):
            break
        previous = residual
        rescale(work.maps, work.scales, x, work.point)
        reason = _round(work, x, smoothing_share, round_number < _EARLY_ROUNDS)
        stalled = reason == SMALL_STEP
        if reason != RUNNING and not stalled:
            if reason != DIVERGED:
                _judge(work, x)
            return CONVERGED if work.least[0] <= work.gauge.tolerance else reason
    if _round_off(work, x):
        _judge(work, work.trial)
    return CONVERGED if work.least[0] <= work.gauge.tolerance else SMALL_STEP


@inner
def _judge(work: Workspace, x: Floats) -> float:
    work.counters[FUNCTION_EVALUATIONS] += 1
    residual = gate_error(work, x)
    if residual <= max(work.least[0], _POLISHED):
        work.least[0] = residual
        copy(x, work.best, len(work.best))
    return residual


@inline
def _round_off(work: Workspace, x: Floats) -> bool:
    """`trial` is x with rounding noise around 0 or a bound removed. False if there is none."""
    trial, changed = work.trial, False
    for j in range(len(x)):
        noise = _NEGLIGIBLE * work.scales.typical[j]
        trial[j] = 0.0 if abs(x[j]) <= noise else x[j]
        for bound in range(2):
            if abs(trial[j] - work.bounds[bound, j]) <= noise and trial[j] != 0:
                trial[j] = work.bounds[bound, j]
        changed |= trial[j] != x[j]
    return changed


@inner
def _round(work: Workspace, x: Floats, smoothing_share: float, early: bool) -> int:
    """RUNNING after good progress, SMALL_STEP on a stall, or the reason to stop altogether."""
    n = len(x)
    merit = first = remembered = merit_here(work, 0.0, 0)
    smoothing, caution = math.inf, 1e-2
    for iteration in range(1, _ROUND_ITERATIONS + 1):
        reason = reason_to_stop(work)
        if reason != RUNNING:
            return reason
        work.counters[ITERATIONS] += 1
        work.counters[INNER_ITERATIONS] += 1
        typical = math.sqrt(merit / n)
        smoothing = min(smoothing, smoothing_share * typical * min(1.0, 10 * typical))
        merit = linearize_here(work, smoothing)
        for i in range(n):
            work.system[i, n] = work.phi[i]
        damping = max(math.sqrt(caution * merit), _LEAST_DAMPING)
        solve_damped(work.system, n, damping, work.step, work.scratch)
        before = merit
        length, merit = line_search(work, x, smoothing, merit)
        if _has_strayed(work, x):
            return DIVERGED
        if length == 0 and merit < 0.9 * before:
            return RUNNING
        caution = max(caution * 0.05, 1e-12) if length >= 1 else min(caution * (4.0 if length > 0.2 else 30.0), 1e8)
        if merit <= _ROUND_GAIN * first or merit < 1e-33:
            return RUNNING
        if length == 0 and (caution > 1 or merit < 1e-24):
            break
        if iteration % _STALL_WINDOW == 0:
            if merit > _STALL_GAIN * remembered:
                break
            remembered = merit
    # An early stall after a large gain may be the fault of stale scales.
    return RUNNING if early and 1e-24 < merit < _STALE_GAIN * first else SMALL_STEP


@inline
def _has_strayed(work: Workspace, x: Floats) -> bool:
    squares = size = 0.0
    for j in range(len(x)):
        size += work.start[j] * work.start[j]
        squares += (x[j] - work.start[j]) * (x[j] - work.start[j])
    return bool(squares > work.radius * work.radius * max(size, 1.0))
