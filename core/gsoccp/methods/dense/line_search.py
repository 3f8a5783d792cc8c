"""How far to go along a step: back from undefined values, and further where convergence is only linear."""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inner
from gsoccp.linear.dense import copy
from gsoccp.methods.dense.workspace import Workspace, merit_at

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
def line_search(work: Workspace, x: Floats, smoothing: float, merit: float) -> tuple[float, float]:
    """Move x along `step`, and leave the map evaluated there. Returns the step's length and the new merit."""
    n, trial, candidate = len(x), work.trial, work.candidate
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
            copy(trial, candidate, n)
            length *= 2
        elif accepted > 0:
            break
        else:
            length *= _BACKTRACK
    if accepted > 0:
        copy(candidate, x, n)
    elif reached > _WALL * merit:
        _search_before_wall(work, x, length, smoothing, merit)
    return accepted, merit_at(work, x, smoothing)


@inner
def _search_before_wall(work: Workspace, x: Floats, wall: float, smoothing: float, merit: float) -> None:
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
def _try_step(work: Workspace, x: Floats, length: float, smoothing: float) -> float:
    trial, merit = work.trial, math.inf
    for stop_short in range(2):
        # Where the map is undefined past a bound, each variable stops just short of it and the others go on.
        crossed = False
        for j in range(len(x)):
            trial[j] = x[j] + length * work.step[j] * work.scales.length[j]
            inside = min(max(trial[j], work.bounds[0, j]), work.bounds[1, j])
            if inside != trial[j] and work.bounds[0, j] <= x[j] <= work.bounds[1, j]:
                crossed = True
                if stop_short:
                    trial[j] = inside + _SHORT_OF_BOUND * (x[j] - inside)
        merit = merit_at(work, trial, smoothing)
        if merit < math.inf or not crossed:
            break
    return merit
