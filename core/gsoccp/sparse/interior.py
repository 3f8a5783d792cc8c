"""Mehrotra's predictor-corrector interior point method: the surest way to solve a monotone problem.

It needs no feasible point. On other problems it may jam, and then gives up within a few steps.
"""

import math

import numpy as np

from gsoccp.arrays import Floats
from gsoccp.cones.product import INTERVAL, LOWER, UPPER
from gsoccp.sparse.barrier import (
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
from gsoccp.sparse.run import Run
from gsoccp.sparse.scaled import ScaledModel, State

_MOST_STEPS = 120
_REGULARISATION = 3e-8
_TO_BOUNDARY, _LEAST_STEP = 0.95, 1e-6
_LEAST_CENTRING = 0.01
_CORRECTORS = 1
_POINT, _STEPS = slice(SLACK, MULTIPLIER + 1), slice(SLACK_STEP, MULTIPLIER_STEP + 1)
# The method has jammed after this many steps in a row that are shorter than `_SHORT_STEP`.
_MOST_SHORT_STEPS, _SHORT_STEP = 6, 0.05


def follow_central_path(run: Run, model: ScaledModel, state: State) -> None:
    path = _Path(run, model, state)
    short_steps = 0
    for _ in range(_MOST_STEPS):
        length = path.step()
        short_steps = short_steps + 1 if length < _SHORT_STEP else 0
        if length == 0 or short_steps == _MOST_SHORT_STEPS:
            return
        run.observe(model, path.state)


class _Path:
    def __init__(self, run: Run, model: ScaledModel, state: State) -> None:
        self._run, self._model, self.state = run, model, state
        self._start, n = model.cones.start, model.n
        self._rho, self._right_side = np.full(n, _REGULARISATION), np.empty(n)
        self._table = np.zeros((TABLE_ROWS, 2 * n))
        self._place_inside()

    def _place_inside(self) -> None:
        """Start s and z at G and F, moved along e until each is the margin inside its cone."""
        cones, n, table, (F, G) = self._model.cones, self._model.n, self._table, self.state.values.reshape(2, -1)
        heads, scalar = cones.start[:-1], cones.kind == INTERVAL
        lower, upper = (
            np.where(scalar, cones.constants[:, LOWER], 0),
            np.where(scalar, cones.constants[:, UPPER], np.inf),
        )
        table[BOUND, heads], table[BOUND, n + heads] = lower, upper
        table[SLACK], table[MULTIPLIER] = np.append(G - table[BOUND, :n], table[BOUND, n:] - G), np.append(F, -F)
        all_heads, bounded = (
            np.append(heads, n + heads),
            np.isfinite(np.append(lower, upper)) & np.tile(lower < upper, 2),
        )
        margin = max(self._model.error(self.state), 1e-3)
        for v, unbounded in ((table[SLACK], 1.0), (table[MULTIPLIER], 0.0)):
            squares = v[:n] * v[:n]
            squares[heads], v[n:][~scalar.repeat(np.diff(cones.start))] = 0, 0
            tails = np.append(np.sqrt(np.add.reduceat(squares, heads)), np.zeros(len(heads)))
            v[all_heads] = np.where(bounded, np.maximum(v[all_heads], tails) + margin, unbounded)
        fixed = heads[lower == upper]
        table[SLACK, fixed], table[MULTIPLIER, fixed] = 0, 1
        self._degree = max(np.count_nonzero(bounded), 1)

    def step(self) -> float:
        """Take one step and return its length, which is 0 if there is none to take."""
        model, table = self._model, self._table
        self._rho = _REGULARISATION * model.stiffness(self.state)
        scale_cones(self._start, table, *model.newton.slopes)
        self._run.factor(model, self.state, model.ones, self._rho)
        direction, reach = self._corrected_direction()
        length = min(_TO_BOUNDARY * reach, 1.0)
        while direction is not None and length > _LEAST_STEP:
            self._run.evaluations += 1
            if (state := model.at(self.state.y + length * direction)) is not None:
                table[_POINT] += length * table[_STEPS]
                self.state = state
                return length
            length /= 2
        return 0.0

    def _corrected_direction(self) -> tuple[Floats | None, float]:
        """Repeating the corrector centres the cones well, which their natural map needs in order to fall like the gap."""
        table = self._table
        direction, reach = self._direction(0.0, 0.0)
        gap, predicted = table[SLACK] @ table[MULTIPLIER] / self._degree, min(reach, 1.0)
        if direction is None or gap == 0:
            return direction, reach
        target = max((1 - predicted) ** 3, _LEAST_CENTRING) * gap
        direction, reach = self._direction(target, 1.0 if predicted > 0.3 else predicted)
        for _ in range(_CORRECTORS):
            steps = table[_STEPS].copy()
            other, other_reach = self._direction(target, 1.0)
            if other_reach < min(reach, 1 / _TO_BOUNDARY):
                table[_STEPS] = steps
                break
            direction, reach = other, other_reach
        return direction, reach

    def _direction(self, target: float, weight: float) -> tuple[Floats | None, float]:
        """The step in y, and how far s and z can follow it."""
        model, state = self._model, self.state
        form_right_side(self._start, self._table, state.values, target, weight, self._right_side)
        direction = model.newton.solve(self._right_side)
        if direction is None:
            return None, 0.0
        ahead = model.extrapolate(state, direction)
        ahead[: model.n] += self._rho * (ahead[model.n :] - state.values[model.n :])
        haste = recover_steps(self._start, self._table, ahead)
        return direction, math.inf if haste == 0 else 1 / haste
