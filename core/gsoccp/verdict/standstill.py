"""Whether a point stands still: polish it, and then rule out that rounding is what holds it there.

A small problem's linear systems are solved in place. For a large one the kernel returns to Python with each.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.linear.dense import Elimination, eliminate, new_elimination, substitute
from gsoccp.newton import polish as polishing
from gsoccp.newton.linearization import Linearization, assemble_densely, examine, scale_matrix
from gsoccp.newton.polish import MOVING, UNSETTLED, WAVERING, Polish
from gsoccp.newton.sizes import NOISE, SLIGHT
from gsoccp.verdict.doubts import (
    broken_row,
    drop_slopes_of_rounding,
    misread,
    variable_drowning_a_term,
    variable_far_out,
    variable_set_by_rounding,
)
from gsoccp.verdict.gate import Gauge, backward_error
from gsoccp.verdict.known import Known, distance, new_known, note

# What the kernel asks for: nothing, the matrix factored and `right_side` solved for, or only the latter.
DONE, FACTOR, SOLVE = range(3)
# Why a point is no solution. NOT_TRIED: its backward error is too large to begin with.
STANDS, NOT_TRIED, UNDEFINED, GROWS, SHRINKS, WANDERS, INCONSISTENT, BROKEN, SET_BY_ROUNDING, FAR_OUT = range(10)

FINDING = np.dtype(
    [
        ("cause", int),
        ("culprit", int),  # a variable; for BROKEN and INCONSISTENT, a row
        ("error", float),  # of the polished point
        ("distance", float),  # from the given point to that one; if there is none, the length of the first step
    ]
)

# From the gate: a step, one more to round correctly, a snap to 0, and one that finds nothing to do.
_QUADRATIC_STEPS = 4

# What the last linear system was for.
_BEGINNING, _STEP, _MISREADING, _SECOND_MISREADING, _PROJECTION = range(5)
# `insist` takes Newton's steps even from a plain point.
_STATE = np.dtype(
    [(name, int) for name in ("phase", "rank", "ending", "steps", "plain", "insist", "known", "first_cause")]
)


@bundle
class Trial(NamedTuple):
    gauge: Gauge  # shares the polish's sizes
    polish: Polish
    system: Elimination  # empty for a large problem
    right_side: Floats
    solution: Floats
    anchors: Floats
    plain: Floats  # the best point that has a backward error at rounding level and is not far out
    known: Known
    state: np.ndarray


def new_trial(gauge: Gauge, line: Linearization, dense: bool) -> Trial:
    order, n, polish = len(line.slopes.indptr) - 1, len(line.x), polishing.new_polish(line, dense)
    vectors = np.zeros(order), np.zeros(order), np.zeros(n), np.zeros(n)
    return Trial(gauge, polish, new_elimination(order * dense), *vectors, new_known(n, dense), np.zeros(1, _STATE))


@kernel
def try_points(trial: Trial, given: Floats, polished: Floats, findings: np.ndarray) -> int:
    """Fill `findings`, and `polished` where a point stands. A large problem has one point, and calls until DONE."""
    state, dense = trial.state[0], len(trial.system.rows) > 0
    state.known = 0
    for k in range(len(given)):
        row = 0
        while row < state.known and distance(trial.known, row, given[k]) > NOISE:
            row += 1
        if row < state.known and findings[k].cause == STANDS:
            _recall(trial.known, row, given[k], polished[k], findings[k : k + 1])
            continue
        while findings[k].cause == STANDS:
            request = _proceed(trial, given[k], polished[k], findings[k : k + 1])
            if request == DONE:
                state.phase = _BEGINNING
                break
            if not dense:
                return request
            if request == FACTOR:
                _factor(trial)
            substitute(trial.system, state.rank, trial.right_side, trial.solution)
    return DONE


@inner
def _factor(trial: Trial) -> None:
    assemble_densely(trial.polish.line, trial.system)
    trial.state[0].rank = eliminate(trial.system)


@inner
def _proceed(trial: Trial, given: Floats, polished: Floats, findings: np.ndarray) -> int:
    """Use the solution that was asked for, and go on to the next request."""
    polish, line, state, finding = trial.polish, trial.polish.line, trial.state[0], findings[0]
    progress, cause, culprit = polish.progress[0], STANDS, -1
    if state.phase == _BEGINNING:
        polishing.begin(polish, given)
        state.ending, state.steps, state.plain, state.first_cause, state.rank = MOVING, 0, 0, STANDS, -1
    else:
        for j in range(len(given)):
            polish.step[j] = -trial.solution[j] * line.unit[j]
    if state.phase == _STEP:
        state.ending, state.steps = polishing.advance(polish, state.rank < len(trial.solution)), state.steps + 1
        if state.steps == 1:
            finding.distance = progress.move
    if state.ending == UNSETTLED and state.rank >= 0 and not state.plain and state.first_cause == STANDS:
        state.first_cause, finding.culprit = _how_unsettled(trial, given)
        state.ending = MOVING if polishing.begin_at_zero(polish, given) else UNSETTLED
    if state.ending == MOVING and _look(trial):
        return _ask(trial, _STEP, FACTOR)
    if state.ending == MOVING:  # a large affine problem, at a plain point
        return _conclude(trial, given, polished, findings, WANDERS, -1)
    if state.ending == UNSETTLED:
        cause, culprit = _how_unsettled(trial, given)
    elif state.phase == _STEP:
        cause, culprit = BROKEN, broken_row(line)
    elif state.phase != _PROJECTION:
        cause, culprit = SET_BY_ROUNDING, variable_set_by_rounding(line, polish.step)
    else:
        cause, culprit = FAR_OUT, _far_out(trial, True)
    if culprit >= 0:
        return _conclude(trial, given, polished, findings, cause, culprit)
    if state.phase < _SECOND_MISREADING:
        misread(line, state.phase, polish.level * (state.ending == WAVERING), trial.right_side)
        return _ask(trial, state.phase + 1, SOLVE)
    if state.phase != _PROJECTION:
        dropped = drop_slopes_of_rounding(line, progress.error)
        if (dropped or state.rank < len(trial.solution)) and _far_out(trial, False) >= 0:
            # Only the part of x along the null space is in doubt. The rest is what the equations ask for.
            _multiply_by_x(trial)
            state.phase = _PROJECTION
            return FACTOR if dropped else SOLVE
    return _conclude(trial, given, polished, findings, STANDS, -1)


@inner
def _look(trial: Trial) -> bool:
    """Linearise at the polish's point, retreating while that is undefined. False if there is no step to take."""
    polish, line, state = trial.polish, trial.polish.line, trial.state[0]
    progress = polish.progress[0]
    progress.error, progress.worst_row = examine(line)
    while progress.error == math.inf:
        state.ending = polishing.retreat(polish) if state.steps > 0 else UNSETTLED
        if state.ending == UNSETTLED:
            return False
        progress.error, progress.worst_row = examine(line)
    scale_matrix(line)
    if len(line.maps.tape.outputs) == 0 and not (state.plain or state.insist) and _is_plain(trial):
        state.plain = 1
        for j in range(len(line.x)):
            trial.plain[j] = line.x[j]
        if len(trial.system.rows) == 0:
            return False
    for row in range(len(line.x)):
        trial.right_side[row] = line.natural[row]
    return True


@inline
def _is_plain(trial: Trial) -> bool:
    """An affine problem within rounding of this one has the point as an exact solution, of the constants' own size."""
    line = trial.polish.line
    for row in range(len(line.sizes.size)):
        if line.rounding.offset_radius[row] > SLIGHT * line.sizes.size[row]:
            return False
    progress = trial.polish.progress[0]
    if len(trial.system.rows) == 0:
        progress.error = min(progress.error, backward_error(trial.gauge, line.here.point.values)[0])
    return bool(progress.error <= trial.polish.level and _far_out(trial, False) < 0)


@inner
def _ask(trial: Trial, phase: int, request: int) -> int:
    """`right_side` has a change in the natural map."""
    size, n = trial.polish.line.sizes.size, len(trial.anchors)
    for row in range(len(trial.right_side)):
        trial.right_side[row] = trial.right_side[row] / size[n + row] if row < n else 0.0
    trial.state[0].phase = phase
    return request


@inline
def _multiply_by_x(trial: Trial) -> None:
    line, n = trial.polish.line, len(trial.anchors)
    maps, slopes, products = line.maps, line.slopes, line.beside.doubts[0]
    for row in range(2 * n):
        products[row] = 0.0
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            products[row] += line.scaled[entry] * line.x[maps.indices[entry]] / line.unit[maps.indices[entry]]
    for i in range(len(trial.right_side)):
        trial.right_side[i] = 0.0
        for place in range(slopes.indptr[i], slopes.indptr[i + 1]):
            k, p = slopes.indices[place], slopes.entries[place]
            if k < n:
                trial.right_side[i] += p * products[k] + ((i == k) - p) * products[n + k]


@inner
def _far_out(trial: Trial, projected: bool) -> int:
    line, error = trial.polish.line, trial.polish.progress[0].error
    for j in range(len(trial.anchors)):
        trial.anchors[j] = max(line.sizes.least[j], abs(trial.polish.step[j]) if projected else 0.0)
    drowning = variable_drowning_a_term(line, error, trial.anchors)
    return drowning if drowning >= 0 else variable_far_out(line, error, trial.polish.level, trial.anchors)


@inline
def _how_unsettled(trial: Trial, given: Floats) -> tuple[int, int]:
    polish, progress = trial.polish, trial.polish.progress[0]
    if trial.state[0].steps == 0:
        return UNDEFINED, 0
    if progress.move <= polish.still and progress.error < math.inf:
        return INCONSISTENT, progress.worst_row
    now, before = abs(polish.last_x[progress.mover] + polish.step[progress.mover]), abs(given[progress.mover])
    if progress.reversals > 0 and before / 2 < now < 2 * before:
        return WANDERS, progress.mover
    return SHRINKS if now <= before else GROWS, progress.mover


@inner
def _conclude(trial: Trial, given: Floats, polished: Floats, findings: np.ndarray, cause: int, culprit: int) -> int:
    line, state, finding = trial.polish.line, trial.state[0], findings[0]
    finding.error = trial.polish.progress[0].error
    regular = cause == STANDS and state.rank == len(trial.solution) and state.steps <= _QUADRATIC_STEPS
    if cause != STANDS and state.plain:
        # Data that are singular up to their rounding can send Newton's method anywhere.
        if len(trial.system.rows) > 0:
            polishing.begin(trial.polish, trial.plain)
            finding.error = examine(line)[0]
            scale_matrix(line)
            _factor(trial)
        cause = STANDS
    retried = cause != STANDS and state.first_cause != STANDS
    finding.cause, finding.culprit = (state.first_cause, finding.culprit) if retried else (cause, culprit)
    if cause == STANDS:
        last = len(trial.known.error) - 1
        note(trial.known, last, trial.polish, finding.error)
        _recall(trial.known, last, given, polished, findings)
        if regular and state.known < last and note(trial.known, state.known, trial.polish, finding.error):
            state.known += 1
    return DONE


@inner
def _recall(known: Known, row: int, given: Floats, polished: Floats, findings: np.ndarray) -> None:
    findings[0].error, findings[0].distance, findings[0].culprit = known.error[row], distance(known, row, given), -1
    for j in range(len(given)):
        polished[j] = known.x[row, j]
