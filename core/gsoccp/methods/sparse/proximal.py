"""The proximal point method, with each subproblem solved roughly by smoothing Newton.

A subproblem has F + rho·(G - centre) in place of F. That is regular where the Jacobian is singular, as it is with
redundant contacts, and has one solution where friction allows several. rho falls while Newton's method finds the
subproblems easy, and rises when it fails on one. Near a solution, what is left is Newton's method itself.

Parts of a problem that share no variable, such as separate heaps of bodies, share each factorisation but nothing else:
each has its own rho, smoothing, step length and subproblem, so that one hard part does not hold back the others.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import natural_map
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.scaled import ScaledModel, State

Flags = NDArray[np.bool_]

# Below the first, pivots lose all digits. Past the second, steps go nowhere.
_LEAST_RHO, _MOST_RHO = 1e-11, 1e4
# The factor on rho after a subproblem that took this many Newton steps. The last entry is for one that failed.
_RHO_FACTORS, _SINGULAR_FACTOR = np.array([1, 0.25, 0.4, 0.5, 1, 1, 5]), 100
_NEWTON_STEPS, _LENIENT_STEPS = len(_RHO_FACTORS) - 2, 2
# A subproblem is solved once its residual is this share of the proximal term, or the second share of what it was.
_BESIDE_PULL, _BESIDE_FIRST = 0.5, 0.15
# The smoothing fades with this power of rho: slowly, so that it outlasts the search for the active set.
_FADING = 0.15
# Armijo's share. An affine step that is still too long has crossed a kink; a nonlinear one may have left the domain.
_SUFFICIENT, _HALVINGS, _NONLINEAR_HALVINGS = 1e-4, 6, 60
# A part of up to this many rows is cheap to begin again, and is after this many failures.
_SMALL_PART, _QUICK_FAILURES = 60, 2
# Any other is allowed these failures and one more for as many rows, times this power of its attempts.
_FAILURES, _PERSISTENCE = 12, 1.5
# A tiny problem needs no long patience: it has few active sets.
_PATIENCE_PER_ROW = 20
# At this many times its first size, the constants are nearly lost beside y.
_DIVERGED = 1e12
# A part rests once its error is this share of its values. If all rest and the verdict wants more, the share falls.
_REST, _LAST_REST = 1e-12, 1e-17


@dataclass(frozen=True)
class Plan:
    patience: int  # the iterations allowed without halving the error
    rho: float = 1.0
    # The natural map's gain is rho to minus a power, and along a contact's tangents to minus a second one. A small gain
    # there lets a sliding contact that overshoots stick, where a large one would reverse it. Given several pairs of
    # powers, a part that keeps failing begins again at 0 with the next. A small part soon does, and goes backwards.
    powers: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    smoothing: float = 1.0  # as a share of the residual's root mean square; it fades slowly with rho
    leniency: float = 4.0  # by what factor the first steps of a subproblem may raise its residual

    def __call__(self, run: Run, model: ScaledModel, state: State) -> None:
        iteration, milestone, idle = _Iteration(run, model, state, self), model.error(state), 0
        while idle < min(self.patience, _PATIENCE_PER_ROW * model.n) and iteration.step():
            milestone, idle = (iteration.error, 0) if iteration.error < milestone / 2 else (milestone, idle + 1)


class _Iteration:
    def __init__(self, run: Run, model: ScaledModel, state: State, plan: Plan) -> None:
        self._run, self._model, self._plan, self._state, self.error = run, model, plan, state, math.inf
        self._part, self._residual, self._rest = model.newton.part, np.empty(model.n), _REST
        self._farthest = _DIVERGED * max(np.abs(state.y).max(), 1.0)
        # By part.
        self._size = np.maximum(np.bincount(self._part, ~model.free), 1)
        parts = len(self._size)
        self._rho, self._awake = np.full(parts, plan.rho), np.ones(parts, bool)
        self._steps, self._failures, self._attempt = np.zeros((3, parts), int)
        self._first_norm, self._smoothing = np.zeros((2, parts))
        self._choose_powers()
        # By row: where each subproblem began.
        self._anchor, self._centre = state.y, state.values[model.n :]

    def step(self) -> bool:
        """Take a Newton step in every part that is awake, and say whether there is any use in another."""
        run, model = self._run, self._model
        norm = self._pose_subproblems()
        run.begin_iteration()
        model.newton.factor(self._state.jacobian, self._gain, self._row_rho, model.zeros, run.control)
        direction = model.newton.solve(-self._residual)
        if direction is None:
            self._rho *= _SINGULAR_FACTOR
            self._steps[:] = 0
        else:
            self._steps += 1
            norm = self._search(direction, norm)
            self.error = run.observe(model, self._state)
            self._choose_awake(self._norms(model.residual))
            self._end_subproblems(norm)
        lost = self._rho.max() > _MOST_RHO or np.abs(self._state.y).max() > self._farthest
        return bool(self._awake.any()) and not lost

    def _choose_powers(self) -> None:
        choice = np.where(self._size > _SMALL_PART, self._attempt, -self._attempt)
        self._powers = np.array(self._plan.powers)[choice % len(self._plan.powers)].T

    def _pose_subproblems(self) -> Floats:
        """Begin a subproblem in each part that has ended one, and return the residual's norms."""
        model, plan, state, fresh = self._model, self._plan, self._state, (self._steps == 0) & self._awake
        if not fresh.any():
            return self._measure(state)
        rho, part, rows = self._rho, self._part, fresh[self._part]
        self._anchor = np.where(rows, state.y, self._anchor)
        self._centre = np.where(rows, state.values[model.n :], self._centre)
        # The bodies' mass is regular as it is, and with no term of ours their equations hold after any full step.
        self._row_rho = np.where(model.bodies, _LEAST_RHO, rho[part])
        gain, tangential_gain = rho**-self._powers
        self._gain = np.where(model.tangential, tangential_gain[part], gain[part])
        if plan.smoothing > 0:
            self._smoothing[fresh] = 0
            self._smoothing[fresh] = (plan.smoothing * rho**_FADING * self._measure(state) / np.sqrt(self._size))[fresh]
        norm = self._measure(state)
        self._first_norm[fresh] = norm[fresh]
        return norm

    def _search(self, direction: Floats, norm: Floats) -> Floats:
        """Backtrack, and return the new norms. The shortest step is taken even if it loses: it may cross a kink."""
        model, state, length = self._model, self._state, self._awake * 1.0
        bound = np.where(self._steps <= _LENIENT_STEPS, self._plan.leniency, 1.0) * norm
        for _ in range(_HALVINGS if model.affine else _NONLINEAR_HALVINGS):
            self._run.evaluations += 1
            too_long = self._awake
            if trial := model.advance(state, length[self._part] * direction):
                self._state, norm = trial, self._measure(trial)
                too_long = ~(norm <= (1 - _SUFFICIENT * length) * bound) & self._awake
                if not too_long.any():
                    break
            length[too_long] /= 2
        return norm

    def _choose_awake(self, errors: Floats) -> None:
        F, G = np.abs(self._state.values).reshape(2, -1)
        sizes = self._norms(G + np.minimum(F, 1))
        self._awake = errors > self._rest * sizes
        while not self._awake.any() and self._rest > _LAST_REST:
            self._rest /= 100
            self._awake = errors > self._rest * sizes

    def _end_subproblems(self, norm: Floats) -> None:
        """One is solved once its residual is small beside the proximal term, or beside what it was."""
        model, state, first = self._model, self._state, self._first_norm
        pull = self._norms(self._gain * self._row_rho * (state.values[model.n :] - self._centre))
        solved = norm <= np.maximum(_BESIDE_FIRST * first, _BESIDE_PULL * np.minimum(first, pull))
        failed = ~solved & (self._steps == _NEWTON_STEPS) & self._awake
        ended = (solved | failed) & self._awake
        self._rho = np.maximum(self._rho * _RHO_FACTORS[(self._steps + failed) * ended], _LEAST_RHO)
        self._steps *= ~ended & self._awake
        if failed.any():
            self._retreat(failed, worse=failed & ~(norm < first))

    def _retreat(self, failed: Flags, worse: Flags) -> None:
        y = np.where(worse[self._part], self._anchor, self._state.y)
        self._failures += failed
        if len(self._plan.powers) > 1:
            quick = (self._size <= _SMALL_PART) & (self._attempt == 0)
            allowed = (_FAILURES + self._size / _FAILURES) * (1 + self._attempt) ** _PERSISTENCE
            spent = self._failures >= np.where(quick, _QUICK_FAILURES, allowed)
            self._attempt += spent
            y[spent[self._part]], self._rho[spent] = 0, 1
            self._choose_powers()
        self._state = self._model.at(y) or self._state

    def _measure(self, state: State) -> Floats:
        """The residual's norms. Leaves the residual and its slopes ready for a step."""
        terms = state.values, self._centre, self._gain, self._row_rho, self._smoothing[self._part]
        natural_map(*self._model.cones, *terms, self._residual, *self._model.newton.slopes)
        return self._norms(self._residual)

    def _norms(self, rows: Floats) -> Floats:
        return np.sqrt(np.bincount(self._part, rows * rows))
