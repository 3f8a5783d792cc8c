"""Whether a solution is isolated: push it a little, and see whether the polish brings it back.

On a continuum the Newton matrix has a null space, and the polish leaves the push's part in it alone.
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import RUNNING, interruption
from gsoccp.verdict.gate import RESIDUAL
from gsoccp.verdict.judge import AIM, Judge

# Shares of the variables' lengths. Two close but distinct solutions have no third between them, hence two each way.
_PUSHES = 1e-4 * np.array([1, 0.4, -1, -0.4])
_LEAST_SHIFT = 1e-6
# Four polishes cost more than a look at the null space from here on.
_LARGEST_PUSHED = 120


def are_isolated(solutions: Floats, lengths: Floats, judge: Judge, control: Floats) -> list[bool | None]:
    """None where it cannot be told."""
    count, n = solutions.shape
    control = control if isinstance(control, np.ndarray) else np.array([0, np.inf, np.inf])  # SHIM
    if not judge.strict:
        return [None] * count
    with np.errstate(all="ignore"):
        if n > _LARGEST_PUSHED:
            return [_has_no_null_space(x, judge, control) for x in solutions]
        joined = np.zeros(count, bool)
        # The way to another solution finds a convex set of them, however thin it is.
        towards = np.roll(solutions, 1, axis=0) - solutions
        towards /= np.abs(towards / lengths).max(axis=1, keepdims=True)
        for directions in (lengths * np.sin(2.2 * np.arange(1, n + 1) ** 2), towards)[: 1 + (count > 1)]:
            if len(rows := (~joined).nonzero()[0]):
                joined[rows] = _stay_pushed(solutions[rows], directions[rows], lengths[rows], judge, control)
    return [not is_joined for is_joined in joined.tolist()]


def _stay_pushed(solutions: Floats, directions: Floats, lengths: Floats, judge: Judge, control: Floats) -> np.ndarray:
    pushed = solutions + _PUSHES[:, None, None] * directions
    decisions, _ = judge.examine(pushed.reshape(-1, solutions.shape[1]), control, worst=1.0)
    shifts = (decisions.x.reshape(pushed.shape) - solutions) / lengths
    sizes = np.abs(shifts).max(axis=2)
    stays = decisions.solved.reshape(sizes.shape) & (sizes > _LEAST_SHIFT) & (sizes < 100 * _PUSHES[0])
    apart = np.abs(shifts[::2] - shifts[1::2]).max(axis=2) > _LEAST_SHIFT
    return (stays[::2] & stays[1::2] & apart).any(axis=0)


def _has_no_null_space(x: Floats, judge: Judge, control: Floats) -> bool | None:
    matrix = judge.newton_matrix(x, control) if interruption(control) == RUNNING else None
    if matrix is None:
        return None
    # Pushing each variable by a share of itself keeps a lightly loaded block on its own face of the cone.
    size = np.where(x == 0, matrix.lengths * judge.model.cones.free_rows()[judge.model.user_rows.argsort()], np.abs(x))
    free = matrix.free_part(size * np.sin(np.arange(1, len(x) + 1) ** 2.0))
    if np.abs(free / matrix.lengths).max() <= _PUSHES[0]:
        return True
    nearby = x + _PUSHES[::2, None] * free
    return False if judge.measures(nearby)[:, RESIDUAL].min() <= AIM else None
