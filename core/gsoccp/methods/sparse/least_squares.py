"""Levenberg-Marquardt steps, which ask for neither monotonicity nor rank, nor for each equation to face its variable.

With a Newton matrix A, a step solves [[d·I, A], [Aᵀ, -d·I]] (·, step) = (right side, 0) for the damping d². That
matrix is as sparse as A, where AᵀA is not, and any ordering can factor it.
"""

import math

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import natural_map
from gsoccp.linear.solver import LinearSolver
from gsoccp.methods.sparse.interior import Direction, Path
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.scaled import ScaledModel, State

# The iterations allowed without halving the residual.
_PATIENCE = 25
# As a share of the residual's root mean square.
_SMOOTHING = 0.3
# d as a share of the error at first, and the factor on that after each step. Below the least, pivots lose all digits.
_FIRST_DAMPING, _DAMPING_FACTOR, _LEAST_DAMPING = 0.1, 3.0, 1e-8


class DampedPath(Path):
    """The interior point method with damped steps: for optimality conditions, whose Jacobian is singular while the
    multipliers are 0."""

    def __init__(self, run: Run, model: ScaledModel, state: State) -> None:
        super().__init__(run, model, state)
        self._system, self._share, self.rho = _DampedSystem(model), _FIRST_DAMPING, model.zeros

    def factor(self, jacobian: Floats) -> None:
        self._system.factor(jacobian, self._share * min(self.error, 1.0), self.run.control)
        self._shortened = False

    def solve(self, right_side: Floats) -> Floats | None:
        return self._system.solve(right_side)

    def advance(self, direction: Direction, length: float) -> bool:
        if not super().advance(direction, length):
            self._shortened = True
            return False
        self._share *= _DAMPING_FACTOR if self._shortened else 1 / _DAMPING_FACTOR
        return True


def descend(run: Run, model: ScaledModel, state: State) -> None:
    """Minimise the smoothed natural map."""
    system, residual = _DampedSystem(model), np.empty(model.n)
    share, milestone, idle = _FIRST_DAMPING, math.inf, 0

    def measure(point: State, smoothing: float) -> float:
        terms = point.values, model.zeros, model.ones, model.zeros, smoothing * model.ones
        natural_map(*model.cones, *terms, residual, *model.newton.slopes)
        return math.sqrt(residual @ residual)

    while idle < _PATIENCE:
        smoothing = _SMOOTHING * measure(state, 0.0) / math.sqrt(model.n)
        norm = measure(state, smoothing)
        run.begin_iteration()
        system.factor(state.jacobian, share * math.sqrt(norm), run.control)
        step = system.solve(-residual)
        trial = None if step is None else model.at(state.y + step)
        run.evaluations += 1
        if trial is not None and measure(trial, smoothing) < norm:
            state, share = trial, share / _DAMPING_FACTOR
            run.observe(model, state)
        else:
            share *= _DAMPING_FACTOR
        milestone, idle = (norm, 0) if norm < milestone / 2 else (milestone, idle + 1)


class _DampedSystem:
    def __init__(self, model: ScaledModel) -> None:
        newton = model.newton.solver
        self._model, self._order, count = model, len(newton.indptr) - 1, len(newton.indices)
        # Each entry holds its place among A's entries, or after those the place of +d or -d, counted from 1.
        places = sp.csr_array((np.arange(1, count + 1), newton.indices, newton.indptr), copy=True)
        identity = sp.eye_array(self._order, dtype=np.int64)
        whole = sp.block_array([[(count + 1) * identity, places], [places.T, (count + 2) * identity]], format="csr")
        indptr, indices = whole.indptr.astype(np.uint32), whole.indices.astype(np.uint32)
        self._places, self._solver = whole.data - 1, LinearSolver(indptr, indices, np.arange(2 * self._order + 1))

    def factor(self, jacobian: Floats, damping: float, control: Floats) -> None:
        """With the slopes that the model's Newton system holds."""
        model, damping = self._model, max(damping, _LEAST_DAMPING)
        model.newton.assemble(jacobian, model.ones, model.zeros, model.zeros)
        self._solver.entries[:] = np.append(model.newton.solver.entries, (damping, -damping))[self._places]
        self._solver.factor(control)

    def solve(self, right_side: Floats) -> Floats | None:
        solution = self._solver.solve(np.append(right_side, np.zeros(2 * self._order - len(right_side))))
        return None if solution is None else solution[self._order :][: len(right_side)]
