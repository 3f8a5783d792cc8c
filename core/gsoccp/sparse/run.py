"""One start: its counters, its best point, and the decision to stop."""

import math

import numpy as np

from gsoccp.arrays import Floats
from gsoccp.control import CONVERGED, ITERATION_LIMIT, RUNNING, interruption
from gsoccp.sparse.scaled import ScaledModel, State
from gsoccp.verdict.judge import Judge

# The verdict costs many products, so it is asked for only once the natural map is within this factor of the tolerance.
_WORTH_JUDGING = 10.0
# A solution is polished while each step divides the error by `_POLISH_GAIN`, down to this share of the tolerance.
_POLISH_GAIN, _POLISHED = 10.0, 1e-3


class Stop(Exception):
    """Ends a start from wherever it is."""

    def __init__(self, reason: int) -> None:
        self.reason = reason


class Run:
    def __init__(self, judge: Judge, x: Floats, most_iterations: int, control: Floats) -> None:
        self._judge, self._most_iterations, self.control = judge, most_iterations, control
        self.x, self.residual, self.iterations, self.evaluations = x, math.inf, 0, 0
        self._candidate: Floats | None = None
        self._least_error = math.inf

    @property
    def solved(self) -> bool:
        return self.residual <= self._judge.tolerance

    def factor(self, model: ScaledModel, state: State, gain: Floats, rho: Floats) -> None:
        """Begin an iteration."""
        self.check()
        if self.iterations >= self._most_iterations:
            raise Stop(ITERATION_LIMIT)
        self.iterations += 1
        model.newton.factor(state.jacobian, gain, rho, self.control)

    def check(self) -> None:
        if (reason := interruption(self.control)) != RUNNING:
            raise Stop(reason)

    def observe(self, model: ScaledModel, state: State) -> float:
        """End an iteration, and return the point's error."""
        error, least, tolerance = model.error(state), self._least_error, self._judge.tolerance
        if self.solved and not error < least:
            raise Stop(CONVERGED)
        if error <= _WORTH_JUDGING * tolerance * max(1.0, np.abs(state.y).max()):
            self.offer(model.user_point(state.y))
            if self.solved and (self.residual <= _POLISHED * tolerance or error * _POLISH_GAIN > least):
                raise Stop(CONVERGED)
        if error < least:
            self._candidate, self._least_error = model.user_point(state.y), error
        return error

    def offer(self, x: Floats) -> None:
        """Keep x if the verdict finds it the best so far."""
        residual = self._judge.measures(x[None])[0, :2].max()
        if residual < self.residual:
            self.x, self.residual = x, residual

    def end_stage(self) -> Floats:
        """The point of the stage's least error. Errors of two stages may be in different scales."""
        candidate, self._candidate, self._least_error = self._candidate, None, math.inf
        if candidate is None:
            return self.x
        if not self.solved:
            self.offer(candidate)
        return candidate
