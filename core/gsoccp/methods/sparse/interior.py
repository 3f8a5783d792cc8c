"""Mehrotra's predictor-corrector interior point method: the surest way to solve a monotone problem.

It needs no feasible point. On other problems it may jam, and then gives up within a few steps. A contact is
scaled to a unit cone, and De Saxcé's term is differentiated with the rest of F. `barrier` has the step's equations.
"""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.methods.sparse.barrier import (
    BOUND,
    MULTIPLIER,
    MULTIPLIER_STEP,
    SLACK,
    SLACK_STEP,
    TABLE_ROWS,
    form_right_side,
    recover_steps,
    scale_cones,
)
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.scaled import ScaledModel, State

# The steps allowed without halving the gap or the error.
_PATIENCE, _NONLINEAR_PATIENCE = 6, 15
# rho for a row that has no diagonal, and for any other. Between two zero blocks, as in a cone program, pivots taken
# in a fixed order lose the square of the first.
_HOLLOW_RHO, _RHO = 3e-8, 1e-12
_LEAST_DIAGONAL = 1e-6
_TO_BOUNDARY, _LEAST_STEP = 0.95, 1e-6
_LEAST_CENTRING = 0.01
_LEAST_MARGIN, _FAR_BOUND = 1e-3, 1e3
# A cone needs an inside, so less friction than this is left for the next method to get right.
_LEAST_MU = 1e-4
_POINT, _STEPS = slice(SLACK, MULTIPLIER + 1), slice(SLACK_STEP, MULTIPLIER_STEP + 1)


def follow_central_path(run: Run, model: ScaledModel, state: State, margin: float = 1.0) -> None:
    """The path starts `margin` times the error inside the cones, and jams if the solution is much further than that."""
    path, milestones, idle = _Path(run, model, state, margin), np.full(2, math.inf), 0
    while idle < (_PATIENCE if model.affine else _NONLINEAR_PATIENCE) and path.step():
        measures = np.array([abs(path.gap), run.observe(model, path.state)])
        halved = measures < milestones / 2
        milestones[halved], idle = measures[halved], 0 if halved.any() else idle + 1


class _Path:
    def __init__(self, run: Run, model: ScaledModel, state: State, margin: float) -> None:
        self._run, self._model, self.state = run, model, state
        self._start, n = model.cones.start, model.n
        self._rho, self._right_side = np.full(n, _RHO), np.empty(n)
        self._hollow = model.diagonal(state.jacobian) < _LEAST_DIAGONAL
        self._table, self._coupling = np.zeros((TABLE_ROWS, 2 * n)), model.zeros
        mu = np.maximum(model.cones.row_friction(), _LEAST_MU) if model.has_contacts else model.ones
        self._to_unit_cones = np.concatenate((mu, 1 / mu))
        self._entry_scale = self._to_unit_cones[model.rows] if model.has_contacts else 1.0
        self._place_inside(margin * max(model.error(state), _LEAST_MARGIN))

    def _place_inside(self, margin: float) -> None:
        """Start s and z at G and F, moved along e until each is the margin inside its cone."""
        model, table, heads, n = self._model, self._table, self._start[:-1], self._model.n
        table[BOUND] = model.cones.row_bounds().ravel()
        lower, upper = table[BOUND].reshape(2, n)
        F, G = (self.state.values * self._to_unit_cones).reshape(2, n)
        has_lower, has_upper = lower > -np.inf, upper < np.inf
        scalar = (model.sizes == 1).repeat(model.sizes)
        for row, first, second, unbounded in (
            (SLACK, G - np.where(has_lower, lower, 0), upper - G, 1.0),
            (MULTIPLIER, F, -F, 0.0),
        ):
            tails = np.where(has_lower | scalar, 0.0, first)
            table[row, :n] = np.where(scalar, unbounded, first)
            inside = np.maximum(first, np.sqrt(np.add.reduceat(tails * tails, heads)).repeat(model.sizes)) + margin
            table[row, :n][has_lower] = inside[has_lower]
            table[row, n:] = np.where(has_upper, np.maximum(second, 0) + margin, unbounded)
        # A bound as far away as 1e20 must not make the whole gap.
        table[MULTIPLIER] *= np.where(np.tile(scalar, 2), np.minimum(_FAR_BOUND * margin / table[SLACK], 1), 1)
        fixed = (scalar & (lower == upper)).nonzero()[0]
        table[SLACK, fixed], table[MULTIPLIER, fixed], table[MULTIPLIER, n + fixed] = 0, 1, 0
        self._degree = max(int(has_lower.sum() + has_upper.sum()) - 2 * len(fixed), 1)

    @property
    def gap(self) -> float:
        return float(self._table[SLACK] @ self._table[MULTIPLIER]) / self._degree

    def step(self) -> bool:
        """Take one step, if there is one to take."""
        model, table = self._model, self._table
        if model.has_contacts:
            slip = table[MULTIPLIER, : model.n] * model.tangential
            speed = np.sqrt(np.add.reduceat(slip * slip, self._start[:-1]))
            self._coupling = slip / np.where(speed > 0, speed, 1).repeat(model.sizes)
        if self._hollow.any():
            self._rho = np.where(self._hollow, _HOLLOW_RHO * model.stiffness(self.state), _RHO)
        self._values = self._with_slip(self.state.values * self._to_unit_cones)
        scale_cones(self._start, table, *model.newton.slopes)
        self._run.begin_iteration()
        jacobian = self.state.jacobian * self._entry_scale
        model.newton.factor(jacobian, model.ones, self._rho, self._coupling, self._run.control)
        direction, reach = self._corrected_direction()
        length = min(_TO_BOUNDARY * reach, 1.0)
        while direction is not None and length > _LEAST_STEP:
            self._run.evaluations += 1
            if state := model.advance(self.state, length * direction):
                table[_POINT] += length * table[_STEPS]
                self.state = state
                return True
            length /= 2
        return False

    def _with_slip(self, values: Floats) -> Floats:
        """Add De Saxcé's term to each contact's head, linearised at the multipliers."""
        if self._model.has_contacts:
            values[self._start[:-1]] += np.add.reduceat(self._coupling * values[: self._model.n], self._start[:-1])
        return values

    def _corrected_direction(self) -> tuple[Floats | None, float]:
        """A second corrector centres the cones well, without which the error falls only like the gap's root."""
        table = self._table
        direction, reach = self._direction(0.0, 0.0)
        gap, predicted = self.gap, min(reach, 1.0)
        if direction is None or gap == 0:
            return direction, reach
        target = max((1 - predicted) ** 3, _LEAST_CENTRING) * gap
        direction, reach = self._direction(target, 1.0 if predicted > 0.3 else predicted)
        steps = table[_STEPS].copy()
        second, second_reach = self._direction(target, 1.0)
        if second_reach >= min(reach, 1 / _TO_BOUNDARY):
            return second, second_reach
        table[_STEPS] = steps
        return direction, reach

    def _direction(self, target: float, weight: float) -> tuple[Floats | None, float]:
        """The step in y, and how far s and z can follow it."""
        model, n = self._model, self._model.n
        form_right_side(self._start, self._table, self._values, target, weight, self._right_side)
        direction = model.newton.solve(self._right_side)
        if direction is None:
            return None, 0.0
        ahead = model.extrapolate(self.state, direction) * self._to_unit_cones
        ahead[:n] += self._rho * (ahead[n:] - self._values[n:])
        haste = recover_steps(self._start, self._table, self._with_slip(ahead))
        return direction, math.inf if haste == 0 else 1 / haste
