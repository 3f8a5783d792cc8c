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
from gsoccp.methods.dense.bench import (
    BEST,
    BEST_RESIDUAL,
    LEASH,
    PHI,
    SCRATCH,
    START,
    STEP,
    TRIAL,
    Bench,
    copy,
    linearize_here,
    merit_here,
    reason_to_stop,
    rescale,
)
from gsoccp.methods.dense.least_squares import solve_damped
from gsoccp.methods.dense.line_search import line_search
from gsoccp.verdict.residual import Court, measure
from gsoccp.verdict.yardstick import TYPICAL

_ROUNDS, _EARLY_ROUNDS = 40, 2
_ROUND_ITERATIONS = 60
# A round ends once ‖Φ‖² has fallen by this factor, since its scales may be stale by then.
_ROUND_GAIN, _STALE_GAIN = 1e-12, 1e-4
_STALL_WINDOW, _STALL_GAIN = 8, 0.8
_POLISHED = 2e-15
_LEAST_DAMPING = 1e-13
_NEGLIGIBLE = 1e-13


@inner
def descend(court: Court, bench: Bench, x: Floats, smoothing_share: float) -> int:
    """Move x towards a solution, and keep the best point seen in BEST. A solution is polished while that gains."""
    previous, stalled = math.inf, False
    for round_number in range(_ROUNDS):
        residual = _judge(court, bench, x)
        solved = bench.state[BEST_RESIDUAL] <= court.tolerance
        gaining = residual < 0.5 * previous
        if residual <= _POLISHED or residual == math.inf or ((solved or stalled) and not gaining):
            break
        previous = residual
        rescale(court, bench, x)
        reason = _round(court, bench, x, smoothing_share, round_number < _EARLY_ROUNDS)
        stalled = reason == SMALL_STEP
        if reason != RUNNING and not stalled:
            if reason != DIVERGED:
                _judge(court, bench, x)
            return CONVERGED if bench.state[BEST_RESIDUAL] <= court.tolerance else reason
    if _round_off(court, bench, x):
        _judge(court, bench, bench.vectors[TRIAL])
    return CONVERGED if bench.state[BEST_RESIDUAL] <= court.tolerance else SMALL_STEP


@inner
def _judge(court: Court, bench: Bench, x: Floats) -> float:
    bench.counters[FUNCTION_EVALUATIONS] += 1
    residual, contact_error, _ = measure(court, x)
    residual = max(residual, contact_error)
    if residual <= max(bench.state[BEST_RESIDUAL], _POLISHED):
        bench.state[BEST_RESIDUAL] = residual
        copy(x, bench.vectors[BEST], len(bench.tether))
    return residual


@inline
def _round_off(court: Court, bench: Bench, x: Floats) -> bool:
    """TRIAL is x with rounding noise around 0 or a bound removed. False if there is none."""
    trial, changed = bench.vectors[TRIAL], False
    for j in range(len(bench.tether)):
        noise = _NEGLIGIBLE * court.stick.by_variable[TYPICAL, j]
        trial[j] = 0.0 if abs(x[j]) <= noise else x[j]
        for bound in range(2):
            if abs(trial[j] - bench.bounds[bound, j]) <= noise and trial[j] != 0:
                trial[j] = bench.bounds[bound, j]
        changed |= trial[j] != x[j]
    return changed


@inner
def _round(court: Court, bench: Bench, x: Floats, smoothing_share: float, early: bool) -> int:
    """RUNNING after good progress, SMALL_STEP on a stall, or the reason to stop altogether."""
    n = len(bench.tether)
    merit = first = remembered = merit_here(court, bench, 0.0, 0)
    smoothing, caution = math.inf, 1e-2
    for iteration in range(1, _ROUND_ITERATIONS + 1):
        reason = reason_to_stop(bench)
        if reason != RUNNING:
            return reason
        bench.counters[ITERATIONS] += 1
        bench.counters[INNER_ITERATIONS] += 1
        typical = math.sqrt(merit / n)
        smoothing = min(smoothing, smoothing_share * typical * min(1.0, 10 * typical))
        merit = linearize_here(court, bench, smoothing)
        for i in range(n):
            bench.system[i, n] = bench.vectors[PHI, i]
        damping = max(math.sqrt(caution * merit), _LEAST_DAMPING)
        solve_damped(bench.system, n, damping, bench.vectors[STEP], bench.vectors[SCRATCH])
        before = merit
        length, merit = line_search(court, bench, x, smoothing, merit)
        if _has_strayed(bench, x):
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
def _has_strayed(bench: Bench, x: Floats) -> bool:
    squares = 0.0
    for j in range(len(x)):
        squares += (x[j] - bench.vectors[START, j]) * (x[j] - bench.vectors[START, j])
    return bool(squares > bench.state[LEASH])
