"""How far to go along a step: back from undefined values, and further where convergence is only linear."""

import math

from gsoccp.arithmetic.doubles import SQRT_EPS
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.linear.dense import copy
from gsoccp.methods.dense.workspace import DenseWorkspace, merit_at

# Armijo's rule: the share of the merit that a full step must gain, and the factor on a step that does not.
_SUFFICIENT, _BACKTRACK = 1e-4, 0.4
_SHORTEST, _LONGEST = 1e-4, 64.0
# At a root of multiplicity m a full step leaves (1 - 1/m)^2m of the merit: from 1/16, to 1/e² for an exponential.
_STEADY_LOW, _STEADY_HIGH = 0.03, 0.2
# A wall: the shortest step still multiplies the merit by this. Bisection then finds any exponent of a double to 1e-4.
_WALL, _BISECTIONS = 1e6, 24
# The shares of the merit that count as leaving the plateau, and as still being on it.
_OFF_PLATEAU, _ON_PLATEAU = 0.8, 1.001
# The share of its distance from a bound that a variable keeps.
_SHORT_OF_BOUND = 0.1


@inner
def line_search(work: DenseWorkspace, x: Floats, smoothing: float, merit: float) -> tuple[float, float]:
    """Move x along `step`, and leave the map evaluated there. Returns the step's length and the new merit."""
    n, trial = len(x), work.trial
    length, accepted, best, reached = 1.0, 0.0, merit, merit
    while _SHORTEST < length <= _LONGEST:
        reached = _try_step(work, x, length, smoothing)
        if reached < best * (1 - _SUFFICIENT * min(length, 1.0)):
            # A full step that gains a steady fraction is the mark of a multiple root or an exponential: go further.
            go_further = length > 1 or (length == 1 and _STEADY_LOW * merit < reached < _STEADY_HIGH * merit)
            accepted, best = length, reached
            if not go_further:
                copy(trial, x, n)
                return accepted, best
            copy(trial, work.longest_step, n)
            length *= 2
        elif accepted > 0:
            break
        else:
            length *= _BACKTRACK
    if accepted > 0:
        copy(work.longest_step, x, n)
    elif reached > _WALL * merit:
        _search_before_wall(work, x, length, smoothing, merit)
    return accepted, merit_at(work, x, smoothing)


@inner
def _search_before_wall(work: DenseWorkspace, x: Floats, wall: float, smoothing: float, merit: float) -> None:
    """From a plateau, as under exp(x - 300), the step is too long by many orders: bisect its logarithm."""
    plateau = 1e-300
    for _ in range(_BISECTIONS):
        length = math.sqrt(plateau) * math.sqrt(wall)
        reached = _try_step(work, x, length, smoothing)
        if reached < _OFF_PLATEAU * merit:
            copy(work.trial, x, len(x))
            return
        plateau, wall = (length, wall) if reached <= _ON_PLATEAU * merit else (plateau, length)


@inner
def _try_step(work: DenseWorkspace, x: Floats, length: float, smoothing: float) -> float:
    """Fill `trial`, and return its merit."""
    for j in range(len(x)):
        work.trial[j] = x[j] + length * work.step[j] * work.scaling.variable[j]
    merit = merit_at(work, work.trial, smoothing)
    if merit == math.inf and _stop_short_of_bounds(work, x):
        return merit_at(work, work.trial, smoothing)
    return merit


@inline
def _stop_short_of_bounds(work: DenseWorkspace, x: Floats) -> bool:
    """For a map that is undefined past a bound: each variable that crossed one stops short, and the others go on.

    One that is already negligibly far from it lands on it, as sqrt(x) + 1 ≥ 0 needs. False if none has crossed.
    """
    has_crossed = False
    for j in range(len(x)):
        lower, upper = work.bounds[0, j], work.bounds[1, j]
        bound = min(max(work.trial[j], lower), upper)
        if bound != work.trial[j] and lower <= x[j] <= upper:
            has_crossed, distance = True, x[j] - bound
            work.trial[j] = bound + (
                _SHORT_OF_BOUND * distance if abs(distance) > SQRT_EPS * work.scaling.variable[j] else 0.0
            )
    return has_crossed
