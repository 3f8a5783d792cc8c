"""The proximal point method, with each subproblem solved roughly by smoothing Newton.

A subproblem has F + rho·(G - centre) in place of F. That is regular where the Jacobian is singular, as it is with
redundant contacts, and has one solution where friction allows several. rho falls while Newton's method finds the
subproblems easy, and rises when it fails on one. Near a solution, what is left is Newton's method itself.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.arrays import Floats
from gsoccp.sparse.natural import natural_map
from gsoccp.sparse.run import Run
from gsoccp.sparse.scaled import ScaledModel, State

_LEAST_RHO, _MOST_RHO = 1e-11, 1e4
_NEWTON_STEPS, _LENIENT_STEPS = 6, 2
_HALVINGS, _NONLINEAR_HALVINGS = 6, 40
_DIVERGED = 1e16
# The factor on rho after a subproblem that took 1, 2, ... Newton steps, and after one that failed.
_RHO_FACTORS = {1: 0.25, 2: 0.5, 3: 0.5, None: 4.0}


class Plan(NamedTuple):
    patience: int  # the iterations allowed without halving the error
    rho: float = 1.0
    # The natural map's gain is rho to minus these powers. A small gain along the tangents lets a sliding contact that
    # overshoots stick, where a large one would reverse it.
    power: float = 0.75
    tangential_power: float = 0.25
    smoothing: float = 1.0  # as a share of the residual's root mean square; it fades slowly with rho
    leniency: float = 2.0  # by what factor the first steps of a subproblem may raise its residual

    def __call__(self, run: Run, model: ScaledModel, state: State) -> None:
        rho, milestone, deadline = self.rho, math.inf, run.iterations + self.patience
        while run.iterations < deadline and rho <= _MOST_RHO and np.abs(state.y).max() < _DIVERGED:
            subproblem = _Subproblem(run, model, state, self, rho)
            rho = max(rho * _RHO_FACTORS.get(subproblem.solve(), 1.0), _LEAST_RHO)
            if subproblem.norm < subproblem.first_norm:
                state = subproblem.state
            if subproblem.error < milestone / 2:
                milestone, deadline = subproblem.error, run.iterations + self.patience


class _Subproblem:
    def __init__(self, run: Run, model: ScaledModel, state: State, plan: Plan, rho: float) -> None:
        self._run, self._model, self._plan, self.state = run, model, plan, state
        self._centre, self._residual = state.values[model.n :], np.empty(model.n)
        # The bodies' mass is regular as it is, and with no term of ours their equations hold after any full step.
        self._rho = np.where(model.bodies, _LEAST_RHO, rho)
        self._gain = np.where(model.tangential, rho**-plan.tangential_power, rho**-plan.power)
        self._smoothing = 0.0
        if plan.smoothing > 0:
            self._smoothing = plan.smoothing * rho**0.15 * self._measure(state) / math.sqrt(model.constrained)
        self.norm = self.first_norm = self._measure(state)
        self.error = math.inf

    def solve(self) -> int | None:
        """The number of Newton steps that it took, or None if they failed."""
        run, model = self._run, self._model
        for steps in range(1, _NEWTON_STEPS + 1):
            run.factor(model, self.state, self._gain, self._rho)
            direction = model.newton.solve(-self._residual)
            if direction is None or not self._search(direction, self._plan.leniency if steps <= _LENIENT_STEPS else 1):
                return None
            self.error = run.observe(model, self.state)
            # Near enough once the residual is small beside the proximal term, or beside what it was.
            pull = self._gain * self._rho * (self.state.values[model.n :] - self._centre)
            if self.norm <= 0.5 * max(0.3 * self.first_norm, min(self.first_norm, math.sqrt(pull @ pull))):
                return steps
            self._measure(self.state)
        return None

    def _search(self, direction: Floats, leniency: float) -> bool:
        """Backtrack. On an affine problem the shortest step is taken even if it loses, since it crosses a kink."""
        model = self._model
        for halvings in range(_HALVINGS if model.affine else _NONLINEAR_HALVINGS):
            length, last = 0.5**halvings, model.affine and halvings == _HALVINGS - 1
            trial = model.at(self.state.y + length * direction)
            self._run.evaluations += 1
            norm = math.inf if trial is None else self._measure(trial)
            if trial is not None and (norm <= (1 - 1e-4 * length) * leniency * self.norm or last):
                self.state, self.norm = trial, norm
                return True
        return False

    def _measure(self, state: State) -> float:
        """The residual's norm. Leaves the residual and its slopes ready for a step."""
        terms = state.values, self._centre, self._gain, self._rho, self._smoothing
        return natural_map(*self._model.cones, *terms, self._residual, *self._model.newton.slopes)
