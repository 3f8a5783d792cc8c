"""One start of `auto`: descend, and after each stall change the method or perturb the point, then descend again."""

import math

from gsoccp.arithmetic.doubles import irregular
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import (
    CANCELLED,
    CONVERGED,
    EVALUATION_ERROR,
    PAUSE,
    RUNNING,
    SMALL_STEP,
    TIME_LIMIT,
    now,
    poll,
)
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.methods.dense.bench import (
    BEST,
    BEST_RESIDUAL,
    BUDGET,
    LEASH,
    SCALE,
    SCRATCH,
    START,
    UNIT,
    Bench,
    copy,
    merit_at,
    rescale,
)
from gsoccp.methods.dense.descent import descend
from gsoccp.methods.dense.homotopy import follow_path
from gsoccp.model.domain import enter_domain
from gsoccp.model.maps import differentiate
from gsoccp.newton.ends import GIVEN
from gsoccp.verdict.residual import Court, measure
from gsoccp.verdict.yardstick import OWN_LENGTH

STAGES = 16
_SMOOTHING_SHARE = 0.5
_PATH_STEPS = 300
_CLOSE = 0.1


@kernel
def run_cascade(
    court: Court, bench: Bench, points: Floats, origins: Integers, stages: int, most_iterations: int, leash: float,
    hand_over: bool, merits: Floats, reasons: Integers, counters: Integers,
) -> int:  # fmt: skip
    """Replace each point by the best that its start reaches.

    With one stage it is a local refinement, which gives up at a distance of `leash` times max(‖x‖, 1). With
    `hand_over`, it returns after a start that stalls close to a solution, and leaves that one's reason as RUNNING.
    """
    for k in range(len(points)):
        if k > 0 and k % 4 == 0 and stages > 1 and (now() >= bench.control[PAUSE] or poll(bench.control) != RUNNING):
            return k
        for counter in range(len(bench.counters)):
            bench.counters[counter] = 0
        bench.state[BUDGET], bench.state[BEST_RESIDUAL] = most_iterations, math.inf
        x, squares = points[k], 0.0
        for j in range(len(x)):
            squares += x[j] * x[j]
        bench.state[LEASH] = leash * leash * max(squares, 1.0)
        reasons[k] = _run_start(court, bench, x, origins[k] == GIVEN, stages, hand_over)
        for counter in range(len(bench.counters)):
            counters[k, counter] = bench.counters[counter]
        for row in range(2 * len(x)):
            bench.vectors[SCALE, row] = 1.0
        merits[k] = 0.5 * merit_at(court, bench, x, 0.0)
        if stages > 1 and ((reasons[k] == CANCELLED) | (reasons[k] == TIME_LIMIT) | (reasons[k] == RUNNING)):
            return k + 1
    return len(points)


@inline
def _run_start(court: Court, bench: Bench, x: Floats, given: bool, stages: int, hand_over: bool) -> int:
    if given:
        residual, contact_error, _ = measure(court, x)
        if max(residual, contact_error) <= court.tolerance:
            return CONVERGED
    reason = SMALL_STEP
    copy(x, bench.vectors[BEST], len(x))
    copy(x, bench.vectors[START], len(x))
    for j in range(len(x)):
        bench.vectors[UNIT, j] = 1.0
    for stage in range(stages):
        if stage > 0:
            _choose_point(court, bench, x, stage)
        if stages > 1 and not enter_domain(court.maps, bench.bounds, x, court.point, bench.vectors[SCRATCH]):
            if stage >= 2 and bench.state[BEST_RESIDUAL] == math.inf:
                break
            continue
        if stage % 4 == 1:
            differentiate(court.maps, court.point)
            rescale(court, bench, x)
            follow_path(court, bench, x, 1e-3 if stage % 8 == 1 else 1.0, _PATH_STEPS)
        reason = descend(court, bench, x, _SMOOTHING_SHARE if stages > 1 and stage % 4 != 3 else 0.0)
        if hand_over and stage == 1 and reason == SMALL_STEP and bench.state[BEST_RESIDUAL] < _CLOSE:
            reason = RUNNING
        if reason != SMALL_STEP:
            break
    copy(bench.vectors[BEST], x, len(x))
    return reason if bench.state[BEST_RESIDUAL] < math.inf else EVALUATION_ERROR


@inner
def _choose_point(court: Court, bench: Bench, x: Floats, stage: int) -> None:
    """The start again; then in turn the start's direction at other lengths, and the best point with a kick."""
    start, best, lengths = bench.vectors[START], bench.vectors[BEST], court.stick.by_variable
    for j in range(len(x)):
        # The start's own digits pick the kick, so that two starts stuck at one point leave it differently.
        kick = 2 * ((abs(start[j]) * 1e3 + 37 * stage * irregular(j * stage + stage)) % 1.0) - 1
        own = lengths[OWN_LENGTH, j]
        if own == 0:
            own = bench.vectors[UNIT, j] if 2 <= stage % 8 < 6 else 1.0
        lower, upper = bench.bounds[0, j], bench.bounds[1, j]
        if stage >= STAGES // 2:
            own = max(abs(start[j]), 1.0) * 2.0 ** (stage - STAGES // 2) if stage % 4 >= 2 else own
        if stage == 1:
            x[j] = start[j]
        elif stage % 8 == 4 and upper - lower < math.inf:
            x[j] = lower + (upper - lower) * abs(kick)
        elif stage % 2 == 0 or stage % 4 == 1:
            x[j] = own * kick * 3.0 ** (stage // 2 % 4)
        else:
            x[j] = best[j] + max(abs(best[j]), own) * kick * (1 + stage // 4)
