"""Whether a solution looks isolated: push it a little, and see whether Newton's method brings it back."""

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import new_control
from gsoccp.methods.auto import LARGEST_DENSE, Auto
from gsoccp.verdict.judge import Judge

_PUSH = 1e-3
_LEAST_SHIFT = 0.03 * _PUSH
_PUSHES = np.outer([_PUSH, -_PUSH], np.sin(2.2 * np.arange(1, LARGEST_DENSE + 1) ** 2))


def are_isolated(solutions: Floats, lengths: Floats, judge: Judge, auto: Auto) -> list[bool | None]:
    """A large problem gets one factorisation for each solution, and None where that does not decide."""
    count, n = solutions.shape
    with np.errstate(all="ignore"):
        joined = _joined_to_another(solutions, lengths, judge) if count > 1 else np.zeros(count, bool)
        if n > LARGEST_DENSE:
            pairs = zip(solutions, joined, strict=True)
            return [False if is_joined else auto.sparse.is_isolated(x, new_control()) for x, is_joined in pairs]
        if len(rows := (~joined).nonzero()[0].repeat(2)):
            push = (lengths[rows].reshape(-1, 2, n) * _PUSHES[:, :n]).reshape(-1, n)
            joined[rows[_has_neighbours(solutions[rows], push, lengths[rows], judge, auto)]] = True
    return [not is_joined for is_joined in joined.tolist()]


def _joined_to_another(solutions: Floats, lengths: Floats, judge: Judge) -> NDArray[np.bool_]:
    """A monotone problem's solutions form a convex set, so a short way towards another one is a solution too."""
    others = np.concatenate((solutions[1:], solutions[:1]))
    # Far enough to be told from the solution itself, however loose the tolerance.
    share = np.minimum(max(_PUSH, 100 * judge.tolerance) / _distance(others, solutions, lengths), 0.382)
    joined: NDArray[np.bool_] = judge.passes(judge.measures(solutions + share[:, None] * (others - solutions)))
    return joined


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
