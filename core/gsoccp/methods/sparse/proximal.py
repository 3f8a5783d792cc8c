"""The proximal point method, with each subproblem solved roughly by smoothing Newton.

A subproblem has F + prox·(G - centre) in place of F. That is regular where the Jacobian is singular, as it is with
redundant contacts, and has one solution where friction allows several. `prox` falls while Newton's method finds the
subproblems easy, and rises when it fails on one. Near a solution, what is left is Newton's method itself, on the
natural map G - Π(G - rho·F).

Connected components, such as separate islands of bodies, share each factorisation but nothing else. Each has its own
`prox`, smoothing, step length and subproblem, so that a hard one does not slow the others. The stage ends for all
of them once one is lost.
"""

import math
from dataclasses import dataclass

import numpy as np

from gsoccp.compiled.arrays import Flags, Floats
from gsoccp.cones.product import natural_map
from gsoccp.methods.sparse.run import SparseRun
from gsoccp.methods.sparse.scaled import ScaledModel, State
from gsoccp.schema.sizes import LARGEST_DENSE_METHOD

# Below the first, pivots lose all digits. Past the second, steps go nowhere.
_LEAST_PROX, _MAX_PROX = 1e-11, 1e4
# A subproblem fails after so many Newton steps. The first few may raise its residual.
_NEWTON_STEPS, _NONMONOTONE_STEPS = 5, 2
# The factor on prox after a subproblem that was solved in 0 to 5 steps, that failed, or that was singular.
_AFTER_SOLVED, _AFTER_FAILED, _AFTER_SINGULAR = np.array([1, 0.25, 0.4, 0.5, 1, 1]), 5, 100
# A subproblem is solved once its residual is this share of the proximal term, or the second share of what it was.
_SHARE_OF_PROXIMAL_TERM, _SHARE_OF_FIRST_RESIDUAL = 0.5, 0.15
# The smoothing fades with this power of prox: slowly, so that it outlasts the search for the active set.
_FADING = 0.15
# Armijo's share. An affine step that is still too long has crossed a kink; a nonlinear one may have left the domain.
_SUFFICIENT, _HALVINGS, _NONLINEAR_HALVINGS = 1e-4, 6, 60
# A small component is cheap to restart, and is restarted the first time after this many failures.
_QUICK_FAILURES = 2
# Otherwise the failures allowed are (12 + rows/12) * attempt**1.5.
_FAILURES, _PERSISTENCE = 12, 1.5
# A tiny problem needs no long patience: it has few active sets.
_PATIENCE_PER_ROW = 20
# At this many times its first size, the constants are nearly lost beside y.
_DIVERGED = 1e12
# A component has converged once its error is this share of its values. If all have, and the verdict wants more, the
# share falls, down to the second.
_TOLERANCE, _LEAST_TOLERANCE = 1e-12, 1e-17


@dataclass(frozen=True)
class ProximalPoint:
    patience: int  # the iterations allowed without halving the error
    prox: float = 1.0
    # A subproblem's Jacobian has eigenvalues from prox to 1, and rho should lie between their inverses. So it is prox
    # to minus the first power of a pair, and along a contact's tangents to minus the second. A small rho there lets a
    # sliding contact that overshoots stick, where a large one would reverse it. Given several pairs, a component that
    # keeps failing restarts at 0 with the next one. A small component goes from the first to the last, and backwards.
    powers: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    smoothing: float = 1.0  # as a share of the residual's root mean square
    max_increase: float = 4.0  # by what factor the first steps of a subproblem may raise its residual

    def __call__(self, run: SparseRun, model: ScaledModel, state: State) -> None:
        iteration = _Iteration(run, model, state, self)
        patience = min(self.patience, _PATIENCE_PER_ROW * model.n)
        milestone, idle = model.error(state), 0
        while idle < patience and iteration.step():
            idle += 1
            if iteration.error < milestone / 2:
                milestone, idle = iteration.error, 0


class _Iteration:
    def __init__(self, run: SparseRun, model: ScaledModel, state: State, plan: ProximalPoint) -> None:
        self._run, self._model, self._state, self._plan = run, model, state, plan
        self.error = math.inf
        self._tolerance = _TOLERANCE
        self._farthest = _DIVERGED * max(np.abs(state.y).max(), 1.0)
        # By row.
        self._component = model.newton.component
        self._residual = np.empty(model.n)
        self._first_y, self._centre = state.y, state.values[model.n :]  # where its subproblem began
        # By component.
        self._size = np.maximum(np.bincount(self._component, ~model.free), 1)
        count = len(self._size)
        self._prox = np.full(count, plan.prox)
        self._is_unconverged = np.ones(count, bool)
        self._steps, self._failures, self._restarts = np.zeros((3, count), int)
        self._first_norm, self._smoothing = np.zeros((2, count))

    def step(self) -> bool:
        """Take a Newton step in every component that has not converged, and say whether there is any use in another."""
        run, model = self._run, self._model
        norm = self._pose_subproblems()
        run.begin_iteration()
        model.newton.factor(self._state.jacobian, self._rho, self._prox_by_row, model.zeros, run.control)
        direction = model.newton.solve(-self._residual)
        if direction is None:
            self._prox *= _AFTER_SINGULAR
            self._steps[:] = 0
        else:
            self._steps += 1
            norm = self._line_search(direction, norm)
            self.error = run.end_iteration(model, self._state)
            self._test_convergence(self._norms(model.residual))
            self._end_subproblems(norm)
        is_lost = self._prox.max() > _MAX_PROX or np.abs(self._state.y).max() > self._farthest
        return bool(self._is_unconverged.any()) and not is_lost

    def _pose_subproblems(self) -> Floats:
        """Begin a subproblem in each component that has ended one, and return the residual's norms."""
        model, state, prox, component = self._model, self._state, self._prox, self._component
        begins = (self._steps == 0) & self._is_unconverged
        if not begins.any():
            return self._measure(state)
        self._first_y = np.where(begins[component], state.y, self._first_y)
        self._centre = np.where(begins[component], state.values[model.n :], self._centre)
        # The bodies' mass is regular as it is, and with no term of ours their equations hold after any full step.
        self._prox_by_row = np.where(model.bodies, _LEAST_PROX, prox[component])
        rho, tangential_rho = prox ** -self._powers()
        self._rho = np.where(model.tangential, tangential_rho[component], rho[component])
        if self._plan.smoothing > 0:
            self._smoothing[begins] = 0
            smoothing = self._plan.smoothing * prox**_FADING * self._measure(state) / np.sqrt(self._size)
            self._smoothing[begins] = smoothing[begins]
        norm = self._measure(state)
        self._first_norm[begins] = norm[begins]
        return norm

    def _powers(self) -> Floats:
        """The first and the second power, each by component."""
        choice = np.where(self._size > LARGEST_DENSE_METHOD, self._restarts, -self._restarts)
        return np.array(self._plan.powers)[choice % len(self._plan.powers)].T

    def _line_search(self, direction: Floats, norm: Floats) -> Floats:
        """Backtrack, and return the new norms. The shortest step is taken even if it loses: it may cross a kink."""
        model, state = self._model, self._state
        length = np.where(self._is_unconverged, 1.0, 0.0)
        bound = np.where(self._steps <= _NONMONOTONE_STEPS, self._plan.max_increase, 1.0) * norm
        for _ in range(_HALVINGS if model.affine else _NONLINEAR_HALVINGS):
            self._run.evaluations += 1
            too_long = self._is_unconverged
            if trial := model.advance(state, length[self._component] * direction):
                self._state, norm = trial, self._measure(trial)
                too_long = ~(norm <= (1 - _SUFFICIENT * length) * bound) & self._is_unconverged
                if not too_long.any():
                    break
            length[too_long] /= 2
        return norm

    def _test_convergence(self, errors: Floats) -> None:
        F, G = np.abs(self._state.values).reshape(2, -1)
        sizes = self._norms(G + np.minimum(F, 1))
        self._is_unconverged = errors > self._tolerance * sizes
        while not self._is_unconverged.any() and self._tolerance > _LEAST_TOLERANCE:
            self._tolerance /= 100
            self._is_unconverged = errors > self._tolerance * sizes

    def _end_subproblems(self, norm: Floats) -> None:
        G, first = self._state.values[self._model.n :], self._first_norm
        proximal_term = self._norms(self._rho * self._prox_by_row * (G - self._centre))
        goal = np.maximum(_SHARE_OF_FIRST_RESIDUAL * first, _SHARE_OF_PROXIMAL_TERM * np.minimum(first, proximal_term))
        solved = (norm <= goal) & self._is_unconverged
        failed = ~solved & (self._steps == _NEWTON_STEPS) & self._is_unconverged
        self._prox[solved] *= _AFTER_SOLVED[self._steps[solved]]
        self._prox[failed] *= _AFTER_FAILED
        self._prox = np.maximum(self._prox, _LEAST_PROX)
        self._steps[solved | failed | ~self._is_unconverged] = 0
        if failed.any():
            self._retreat(failed, worse=failed & ~(norm < first))

    def _retreat(self, failed: Flags, worse: Flags) -> None:
        """Undo the subproblems that made things worse, and restart the components that have failed too often."""
        y = np.where(worse[self._component], self._first_y, self._state.y)
        self._failures += failed
        if len(self._plan.powers) > 1:
            is_cheap = (self._size <= LARGEST_DENSE_METHOD) & (self._restarts == 0)
            allowed = (_FAILURES + self._size / _FAILURES) * (1 + self._restarts) ** _PERSISTENCE
            restarts = self._failures >= np.where(is_cheap, _QUICK_FAILURES, allowed)
            self._restarts += restarts
            y[restarts[self._component]] = 0
            self._prox[restarts] = 1
        self._state = self._model.at(y) or self._state

    def _measure(self, state: State) -> Floats:
        """The residual's norms. Leaves the residual and its slopes ready for a step."""
        terms = state.values, self._centre, self._rho, self._prox_by_row, self._smoothing[self._component]
        natural_map(self._model.cones, *terms, self._residual, self._model.newton.slopes)
        return self._norms(self._residual)

    def _norms(self, rows: Floats) -> Floats:
        """By component."""
        return np.sqrt(np.bincount(self._component, rows * rows))
