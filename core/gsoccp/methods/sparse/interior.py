"""Mehrotra's predictor-corrector interior point method: the surest way to solve a monotone problem, and most others.

It needs no feasible point. Where it jams, it gives up within a few steps. A contact is scaled to a unit cone, and De
Saxcé's term is differentiated with the rest of F. `barrier` has the step's equations.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.methods.sparse.barrier import (
    form_right_side,
    new_barrier,
    recover_steps,
    scale_cones,
    step_to_boundary,
    sum_products,
)
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.scaled import ScaledModel, State

# The steps allowed without halving the gap or the error. Curvature keeps a nonlinear problem's steps short for longer.
_PATIENCE, _NONLINEAR_PATIENCE = 8, 15
# Below this error, Newton's method takes over after so many steps that do not halve it, whatever the gap does.
_CLOSE, _CLOSE_PATIENCE = 1e-6, 3
# rho for a row that has no diagonal, and for any other. Between two zero blocks, as in a cone program, pivots taken
# in a fixed order lose the square of the first.
HOLLOW_RHO, _RHO, _LEAST_DIAGONAL = 3e-8, 1e-12, 1e-6
# A step goes this share of the way to the boundary. One shorter than the second is a jam.
_TO_BOUNDARY, _LEAST_STEP = 0.95, 1e-6
# With less centring a cone's F and G turn apart, and the error falls only like the gap's root.
_LEAST_CENTRING = 0.01
# After a predictor shorter than this, its full second-order term would mislead.
_SHORT_PREDICTOR = 0.3
# The least distance from the boundary at which to begin, and how many such distances away a bound still counts in full.
_LEAST_MARGIN, _FAR_BOUND = 1e-3, 1e3
# A cone needs an inside, so less friction than this is left for the next method to get right.
_LEAST_MU = 1e-4


class Direction(NamedTuple):
    y: Floats
    reach: float  # how far s and z can follow it
    tau: float = 0.0  # these two are for `homogeneous`
    kappa: float = 0.0


class Path:
    """The plain method. A variant changes how the system is factored and solved, and what a step does."""

    patience = _PATIENCE

    def __init__(self, run: Run, model: ScaledModel, state: State) -> None:
        self.run, self.model, self.state, self.error = run, model, state, model.error(state)
        self.barrier, self._right_side = new_barrier(model.cones.row_bounds()), np.empty(model.n)
        self._hollow = model.diagonal(state.jacobian) < _LEAST_DIAGONAL
        self.rho, self.hollow_rho, self._coupling = np.full(model.n, _RHO), HOLLOW_RHO, model.zeros
        self.values = state.values
        if model.has_contacts:
            mu = np.maximum(model.cones.row_friction(), _LEAST_MU)
            self._to_unit_cones = np.concatenate((mu, 1 / mu))
            self.values = state.values * self._to_unit_cones
        self._place_inside(max(self.error, _LEAST_MARGIN))

    @classmethod
    def follow(cls, run: Run, model: ScaledModel, state: State) -> None:
        path, least_gap, least_error, idle, level = cls(run, model, state), math.inf, math.inf, 0, 0
        while idle < max(cls.patience, 0 if model.affine else _NONLINEAR_PATIENCE) and path.step():
            path.error, idle, level = run.observe(model, path.state), idle + 1, level + 1
            if path.error < least_error / 2:
                least_error, idle, level = path.error, 0, 0
            if path.progress() < least_gap / 2:
                least_gap, idle = path.progress(), 0
            level_off = level >= _CLOSE_PATIENCE and path.error < _CLOSE and not model.has_contacts
            if level_off and run.measure(model.user_point(path.state.y)) < _CLOSE:
                return

    def progress(self) -> float:
        """On the path the error is near the gap's root. Far below that, the gap's fall is no progress."""
        return max(self.gap, _LEAST_STEP * self.error**2)

    def step(self) -> bool:
        """Take one step, if there is one to take."""
        self.run.begin_iteration()
        self.values, jacobian = self._on_unit_cones()
        scale_cones(self.model.cones.start, self.barrier.table, *self.model.newton.slopes)
        try:
            self.factor(jacobian)
            direction = self._corrected_direction()
        except np.linalg.LinAlgError:
            return False
        length = min(_TO_BOUNDARY * direction.reach, 1.0)
        while length > _LEAST_STEP:
            self.run.evaluations += 1
            if self.advance(direction, length):
                self._measure_gap()
                return True
            length /= 2
        return False

    def factor(self, jacobian: Floats) -> None:
        if self._hollow.any():
            self.rho = np.where(self._hollow, self.hollow_rho * self.model.stiffness(self.state), _RHO)
        self.model.newton.factor(jacobian, self.model.ones, self.rho, self._coupling, self.run.control)

    def solve(self, right_side: Floats) -> Floats | None:
        return self.model.newton.solve(right_side)

    def direction(self, target: float, weight: float) -> Direction:
        """Towards s∘z = target·e, with `weight` times the last direction's second-order term."""
        step, _ = self.newton_step(target, weight, 1.0)
        return Direction(step, step_to_boundary(self.model.cones.start, self.barrier.table))

    def newton_step(self, target: float, weight: float, share: float) -> tuple[Floats, Floats]:
        """The step in y and the change in F and G. Those of s and z are left in `barrier`."""
        model, n, terms = self.model, self.model.n, (self.model.cones.start, self.barrier.table, self.values)
        form_right_side(*terms, target, weight, share, self._right_side)
        if (step := self.solve(self._right_side)) is None:
            raise np.linalg.LinAlgError
        change = model.change(self.state, step)
        if model.has_contacts:
            change *= self._to_unit_cones
        change[:n] += self.rho * change[n:]
        recover_steps(*terms, self._with_slip(change), share)
        return step, change

    def advance(self, direction: Direction, length: float) -> bool:
        state = self.model.advance(self.state, length * direction.y)
        if state is not None:
            self.state = state
            self.barrier.point[:] += length * self.barrier.steps
        return state is not None

    def _corrected_direction(self) -> Direction:
        """A second corrector centres the cones well."""
        predictor = self.direction(0.0, 0.0)
        if self.gap == 0:  # nothing to centre
            return predictor
        predicted = min(predictor.reach, 1.0)
        target = max((1 - predicted) ** 3, _LEAST_CENTRING) * self.gap
        first = self.direction(target, 1.0 if predicted > _SHORT_PREDICTOR else predicted)
        steps, second = self.barrier.steps.copy(), self.direction(target, 1.0)
        if second.reach >= min(first.reach, 1 / _TO_BOUNDARY):
            return second
        self.barrier.steps[:] = steps
        return first

    def _place_inside(self, margin: float) -> None:
        """Start s and z at G and F, moved along e until each is the margin inside its cone."""
        model, (s, z), n = self.model, self.barrier.point, self.model.n
        (lower, upper), (F, G) = self.barrier.bounds.reshape(2, n), self.values.reshape(2, n)
        has_lower, has_upper, scalar = lower > -np.inf, upper < np.inf, model.cones.by_row(model.sizes == 1)
        above = G - np.where(has_lower, lower, 0)
        for v, first, second, unbounded in ((s, above, upper - G, 1.0), (z, F, -F, 0.0)):
            tails = np.where(has_lower | scalar, 0.0, first)
            norms = model.cones.by_row(np.sqrt(np.add.reduceat(tails * tails, model.cones.start[:-1])))
            v[:n] = np.where(has_lower, np.maximum(first, norms) + margin, np.where(scalar, unbounded, first))
            v[n:] = np.where(has_upper, np.maximum(second, 0) + margin, unbounded)
        # A bound as far away as 1e20 must not make the whole gap.
        z *= np.where(np.tile(scalar, 2), np.minimum(_FAR_BOUND * margin / s, 1), 1)
        fixed = (lower == upper).nonzero()[0]
        s[fixed], z[fixed], z[n + fixed] = 0, 1, 0
        self.degree = max(int(has_lower.sum() + has_upper.sum()) - 2 * len(fixed), 1)
        self._measure_gap()

    def _measure_gap(self) -> None:
        total, held = sum_products(self.model.cones.start, self.barrier.table)
        self.gap, self.held = total / self.degree, held / self.degree

    def _on_unit_cones(self) -> tuple[Floats, Floats]:
        """The values and the Jacobian, with each contact's slip linearised at the multipliers."""
        model, state = self.model, self.state
        if not model.has_contacts:
            return state.values, state.jacobian
        slip = self.barrier.point[1, : model.n] * model.tangential
        speed = np.sqrt(np.add.reduceat(slip * slip, model.cones.start[:-1]))
        self._coupling = slip / model.cones.by_row(np.where(speed > 0, speed, 1))
        return self._with_slip(state.values * self._to_unit_cones), state.jacobian * self._to_unit_cones[model.rows]

    def _with_slip(self, values: Floats) -> Floats:
        """Add De Saxcé's term to each contact's head."""
        if self.model.has_contacts:
            heads = self.model.cones.start[:-1]
            values[heads] += np.add.reduceat(self._coupling * values[: self.model.n], heads)
        return values
