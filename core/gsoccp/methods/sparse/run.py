"""One start: its counters, its best point, and the decision to stop."""

import math
from collections.abc import Callable

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import CONVERGED, ITERATION_LIMIT, RUNNING, interruption
from gsoccp.methods.sparse.scaled import ScaledModel, State
from gsoccp.newton.polish import rounding_level
from gsoccp.newton.sizes import SLIGHT
from gsoccp.verdict.gate import CONTACT_ERROR, RESIDUAL
from gsoccp.verdict.judge import Decisions, Judge

# The gate costs several products, so it waits until the natural map is within this factor of its tolerance.
_WORTH_MEASURING = 10.0
# It then measures again once the error has halved, or after this many iterations.
_INTERVAL = 4
# A rejection costs several factorisations, so the next point to be decided must pass the gate by this factor more.
_AFTER_REJECTION = 30.0
# A backward error that the methods can reach in doubles.
WITHIN_REACH = 1e-12
# A solution is sharpened while each step gains this factor.
_QUADRATIC = 10.0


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
        self.x, self.residual, self.iterations, self.inner_iterations, self.evaluations = x, math.inf, 0, 0, 0
        self.candidate: Floats | None = None  # the stage's best point, by its own measure
        self._least_error = self._measured_error = self._gate_error = self._rejected = math.inf
        # The verdict takes an affine problem's point without a factorisation if its error is below this.
        large = judge.model.affine and judge.strict and rounding_level(len(x)) > WITHIN_REACH
        self._as_it_stands = rounding_level(len(x)) if large else math.inf
        self._measured_at = 0
        self._decision: Decisions | None = None  # on x, once it has been asked for

    @property
    def solved(self) -> bool:
        return self._decision is not None and bool(self._decision.solved[0])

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
        error, least, unit = model.error(state), self._least_error, max(1.0, np.abs(state.y).max())
        if error < least:
            self.candidate, self._least_error = model.user_point(state.y), error
        due = error < self._measured_error / 2 or self.iterations >= self._measured_at + _INTERVAL
        if self.solved:
            if error <= WITHIN_REACH * unit or not error < least / _QUADRATIC:
                raise Stop(CONVERGED)
        elif due and error <= _WORTH_MEASURING * self.judge.gauge.tolerance * unit:
            self._measured_error, self._measured_at = error, self.iterations
            points = [model.land(state), state.y] if model.standard and not model.has_contacts else [model.land(state)]
            measured = [(self.measure(x), x) for x in map(model.user_point, points)]
            (residual, x), previous = min(measured, key=lambda pair: pair[0]), self._gate_error
            self._gate_error = residual
            # One more step is cheaper than the polish, which a degenerate problem may defeat.
            waits = self._as_it_stands < residual < (previous if model.has_contacts else math.inf)
            self._consider(x, residual, 0.0 if waits else self.judge.gauge.tolerance)
            if self.solved:
                self.candidate = None
                raise Stop(CONVERGED)
        return error

    def offer(self, x: Floats) -> bool:
        """Keep x if it is the best so far, and say whether it is a solution."""
        return self._consider(x, self.measure(x), self.judge.gauge.tolerance)

    def decision(self) -> Decisions:
        return self._decision or self.judge.decide(self.x[None], self.control)

    def end_stage(self) -> Floats:
        """The point of the stage's least error. Errors of two stages may be in different scales."""
        candidate, self.candidate = self.candidate, None
        if candidate is not None:
            # The polish may finish what the stage could not, but seldom among redundant contacts.
            gate = self.judge.gauge.tolerance if self.judge.model.has_contacts else SLIGHT
            self._consider(candidate, self.measure(candidate), gate)
        self._least_error = self._measured_error = self._gate_error = math.inf
        return self.x if candidate is None else candidate

    def begin_afresh(self) -> None:
        """What was rejected says nothing of the points of a stage that begins elsewhere."""
        self._rejected = math.inf

    def measure(self, x: Floats) -> float:
        """The gate's error, which unlike the scaled model's does not overlook what is small."""
        measures = self.judge.measures(x[None])[0]
        return float(max(measures[RESIDUAL], measures[CONTACT_ERROR]))

    def _consider(self, x: Floats, residual: float, gate: float) -> bool:
        decision, solved = None, False
        if residual <= gate and not (self.solved and residual > self.residual / _QUADRATIC):
            if residual * _AFTER_REJECTION > self._rejected and not residual <= self._as_it_stands < self._rejected:
                return False
            self._rejected, decision = residual, self.judge.decide(x[None], self.control)
            x, residual, solved = decision.x[0], float(decision.residual[0]), bool(decision.solved[0])
        if (solved, -residual) > (self.solved, -self.residual):
            self.x, self.residual, self._decision = x, residual, decision
        return solved
