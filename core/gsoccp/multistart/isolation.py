"""Whether a solution looks isolated: push it a little each way, and see whether Newton's method brings it back."""

import numpy as np
from numpy.typing import NDArray

from gsoccp.arrays import Floats
from gsoccp.control import new_control
from gsoccp.multistart.choice import LARGEST_DENSE, Auto
from gsoccp.verdict.judge import Judge

_PUSH = 1e-3
_LEAST_SHIFT = 0.03 * _PUSH
_PUSHES = np.outer([_PUSH, -_PUSH], np.sin(2.2 * np.arange(1, LARGEST_DENSE + 1) ** 2))


def are_isolated(solutions: Floats, lengths: Floats, judge: Judge, auto: Auto) -> list[bool | None]:
    """A large problem gets one factorisation for each solution, and None where that does not decide."""
    n = solutions.shape[1]
    if n > LARGEST_DENSE:
        return [auto._sparse.is_isolated(x, new_control()) for x in solutions]
    solutions, lengths = solutions.repeat(2, axis=0), lengths.repeat(2, axis=0)
    with np.errstate(all="ignore"):
        push = (lengths.reshape(-1, 2, n) * _PUSHES[:, :n]).reshape(-1, n)
        found = _has_neighbours(solutions, push, lengths, judge, auto).tolist()
    return [not (one or other) for one, other in zip(found[::2], found[1::2], strict=True)]


def _has_neighbours(solutions: Floats, push: Floats, lengths: Floats, judge: Judge, auto: Auto) -> NDArray[np.bool_]:
    others = auto.refine_each(solutions + push, new_control())
    shift = _distance(others, solutions, lengths)
    found: NDArray[np.bool_] = (shift > _LEAST_SHIFT) & (shift < 10 * _PUSH)
    if found.any():
        # Two close but distinct solutions have no third between them.
        ends, others, lengths = solutions[found], others[found], lengths[found]
        between = auto.refine_each(ends + 0.4 * (others - ends), new_control())
        clear = np.minimum(_distance(between, ends, lengths), _distance(between, others, lengths))
        found[found] = (clear > 0.1 * shift[found]) & judge.passes(judge.measures(between))
    return found


def _distance(points: Floats, others: Floats, lengths: Floats) -> Floats:
    distance: Floats = (np.abs(points - others) / np.maximum(lengths, 1e-300)).max(axis=1)
    return distance
