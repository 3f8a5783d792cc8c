"""One start: its counters, its best point, and the decision to stop."""

import math
from collections.abc import Callable

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import CONVERGED, ITERATION_LIMIT, RUNNING, interruption
from gsoccp.methods.sparse.scaled import ScaledModel, State
from gsoccp.verdict.judge import Decisions, Judge
from gsoccp.verdict.residual import CONTACT_ERROR, RESIDUAL

# The verdict costs many products, so it is asked for only once the natural map is within this factor of the tolerance.
_WORTH_JUDGING = 10.0
# After a refusal, it is asked again once the error has halved, or after this many iterations.
_JUDGING_INTERVAL = 4
# A solution is polished while each step divides the error by `_POLISH_GAIN`, down to this share of the tolerance.
_POLISH_GAIN, _POLISHED = 10.0, 1e-3


class Stop(Exception):
    """Ends a start from wherever it is."""

    def __init__(self, reason: int) -> None:
        self.reason = reason


class Run:
    def __init__(
        self, judge: Judge, scaled: Callable[[], ScaledModel], x: Floats, most_iterations: int, control: Floats
    ) -> None:
        self.scaled = scaled  # sets the scaled model up when it is first called
        self.judge, self._most_iterations, self.control = judge, most_iterations, control
        self.x, self.residual, self.iterations, self.evaluations = x, math.inf, 0, 0
        self.inner_iterations = 0
        self.candidate: Floats | None = None  # the stage's best point, by its own measure
        self._least_error = self._judged_error = math.inf
        self._judged_at = 0
        self._decision: Decisions | None = None  # on x, once it has been asked for

    @property
    def solved(self) -> bool:
        return self._decision is not None and bool(self._decision.solved[0])

    @property
    def polished(self) -> bool:
        return self.residual <= _POLISHED * self.judge.tolerance

    def begin_iteration(self) -> None:
        self.check()
        if self.iterations >= self._most_iterations:
            raise Stop(ITERATION_LIMIT)
        self.iterations += 1

    def check(self) -> None:
        if (reason := interruption(self.control)) != RUNNING:
            raise Stop(reason)

    def observe(self, model: ScaledModel, state: State) -> float:
        """End an iteration, and return the point's error."""
        error, least, tolerance = model.error(state), self._least_error, self.judge.tolerance
        if self.solved and not error < least:
            raise Stop(CONVERGED)
        due = error < self._judged_error / 2 or self.iterations >= self._judged_at + _JUDGING_INTERVAL or self.solved
        if due and error <= _WORTH_JUDGING * tolerance * max(1.0, np.abs(state.y).max()):
            self._judged_error, self._judged_at = error, self.iterations
            if not self.offer(model.user_point(model.land(state))) and model.standard and not model.has_contacts:
                self.offer(model.user_point(state.y))
            if self.solved and (self.polished or error * _POLISH_GAIN > least):
                raise Stop(CONVERGED)
        if error < least:
            self.candidate, self._least_error = model.user_point(state.y), error
        return error

    def offer(self, x: Floats, preferred: bool = False) -> bool:
        """Keep x if the verdict finds it the best so far, or if it is a `preferred` solution. Say whether it is one."""
        measures = self.judge.measures(x[None])[0]
        residual, passes = max(measures[RESIDUAL], measures[CONTACT_ERROR]), bool(self.judge.passes(measures))
        decision = self.judge.decide(x[None], self.control) if passes else None
        if decision is not None:
            x, residual, passes = decision.x[0], float(decision.residual[0]), bool(decision.solved[0])
        if (passes, preferred and passes, -residual) > (self.solved, False, -self.residual):
            self.x, self.residual, self._decision = x, residual, decision
        return passes

    def decision(self) -> Decisions:
        return self._decision or self.judge.decide(self.x[None], self.control)

    def end_stage(self) -> Floats:
        """The point of the stage's least error. Errors of two stages may be in different scales."""
        candidate, self.candidate, self._least_error = self.candidate, None, math.inf
        self._judged_error = math.inf
        if candidate is None:
            return self.x
        if not self.solved:
            self.offer(candidate)
        return candidate
