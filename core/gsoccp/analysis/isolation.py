"""Whether a solution is isolated: push it a little, and see whether the polish brings it back.

On a continuum the Newton matrix has a null space, and the polish leaves the push's part in it alone.
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import RUNNING, interruption, new_control
from gsoccp.newton.polish import rounding_level
from gsoccp.verdict.gate import RESIDUAL
from gsoccp.verdict.judge import AIM, Judge

# Shares of the variables' lengths. Two close but distinct solutions have no third between them, hence two each way.
_PUSHES = 1e-4 * np.array([1, 0.4, -1, -0.4])
_LEAST_SHIFT = 1e-6
# At the end of a continuum F and G are both 0, and the polish must be made to try keeping each of them there.
_TIE = 1e-2


def are_isolated(
    solutions: Floats, lengths: Floats, judge: Judge, control: Floats, moves: Floats | None = None
) -> list[bool | None]:
    """None where it cannot be told. Where it is not, `moves` gets a short way to another solution."""
    count, n = solutions.shape
    moves = np.zeros(solutions.shape) if moves is None else moves
    if not judge.strict:
        return [None] * count
    with np.errstate(all="ignore"):
        if not judge.is_small:
            return [_has_no_null_space(x, judge, control, move) for x, move in zip(solutions, moves, strict=True)]
        # The way to another solution finds a convex set of them, however thin it is.
        towards = np.roll(solutions, 1, axis=0) - solutions
        towards /= np.abs(towards / lengths).max(axis=1, keepdims=True)
        if count > 1 and judge.model.affine:  # with no flat root to mislead it, the error alone tells
            exact = judge.measures(solutions + _PUSHES[0] * towards)[:, RESIDUAL] <= rounding_level(n)
            moves[exact] = _PUSHES[0] * towards[exact]
        joined = np.count_nonzero(moves, axis=1) > 0
        anywhere = lengths * np.sin(2.2 * np.arange(1, n + 1) ** 2)
        for directions, bias in ((anywhere, _TIE), (towards, 1.0), (anywhere, 1 / _TIE)):
            if len(rows := (~joined & np.isfinite(directions).all(axis=1)).nonzero()[0]):
                moves[rows] = _stay_pushed(solutions[rows], directions[rows], lengths[rows], judge, bias)
                joined[:] = moves.any(axis=1)
    return [not is_joined for is_joined in joined.tolist()]


def _stay_pushed(solutions: Floats, directions: Floats, lengths: Floats, judge: Judge, bias: float) -> Floats:
    pushed = solutions + _PUSHES[:, None, None] * directions
    decisions, _ = judge.examine(pushed.reshape(-1, solutions.shape[1]), new_control(), worst=1.0, bias=bias)
    shifts = (decisions.x.reshape(pushed.shape) - solutions) / lengths
    sizes = np.abs(shifts).max(axis=2)
    stays = decisions.solved.reshape(sizes.shape) & (sizes > _LEAST_SHIFT) & (sizes < 100 * _PUSHES[0])
    apart = np.abs(shifts[::2] - shifts[1::2]).max(axis=2) > _LEAST_SHIFT
    forwards, backwards = (stays[::2] & stays[1::2] & apart)[..., None]
    return lengths * (np.where(forwards, shifts[0], 0.0) - np.where(backwards, shifts[2], 0.0))


def _has_no_null_space(x: Floats, judge: Judge, control: Floats, move: Floats) -> bool | None:
    matrix = judge.newton_matrix(x, control) if interruption(control) == RUNNING else None
    if matrix is None:
        return None
    # Pushing each variable by a share of itself keeps a lightly loaded block on its own face of the cone.
    size = np.where(x == 0, matrix.lengths * judge.model.cones.free_rows()[judge.model.user_rows.argsort()], np.abs(x))
    free = matrix.free_part(size * np.sin(np.arange(1, len(x) + 1) ** 2.0))
    if np.abs(free / matrix.lengths).max() <= _PUSHES[0]:
        return None if _has_tie(x, judge) else True
    nearby = x + _PUSHES[::2, None] * free
    if judge.measures(nearby)[:, RESIDUAL].min() > AIM:
        return None
    move[:] = _PUSHES[0] * free
    return False


def _has_tie(x: Floats, judge: Judge) -> bool:
    """Whether some block's F and G both vanish, where the Newton matrix shows only one of the ways on."""
    judge.measures(x[None])
    felt = (np.abs(judge.gauge.point.values) > AIM * judge.gauge.sizes.size).reshape(2, -1).any(axis=0)
    felt |= judge.model.cones.free_rows()
    return not np.logical_or.reduceat(felt, judge.model.cones.start[:-1].astype(np.int64)).all()
