"""Levenberg-Marquardt on the smoothed natural map: the last resort, which asks for neither monotonicity nor rank.

With the map's Jacobian A, a step solves [[d·I, A], [Aᵀ, -d·I]] (·, step) = (-residual, 0) for the damping d². That
matrix is as sparse as A, where AᵀA is not, and any ordering can factor it.
"""

import math

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import natural_map
from gsoccp.linear.solver import LinearSolver
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.scaled import ScaledModel, State

_PATIENCE = 25
_SMOOTHING = 0.3
_LEAST_DAMPING, _DAMPING_FACTOR = 1e-8, 3.0


def descend(run: Run, model: ScaledModel, state: State) -> None:
    system, residual = _DampedSystem(model.newton.solver), np.empty(model.n)
    share, milestone, idle = 0.1, math.inf, 0

    def measure(point: State, smoothing: float) -> float:
        terms = point.values, model.zeros, model.ones, model.zeros, smoothing * model.ones
        natural_map(*model.cones, *terms, residual, *model.newton.slopes)
        return math.sqrt(residual @ residual)

    while idle < _PATIENCE:
        smoothing = _SMOOTHING * measure(state, 0.0) / math.sqrt(model.n)
        norm = measure(state, smoothing)
        run.begin_iteration()
        model.newton.assemble(state.jacobian, model.ones, model.zeros, model.zeros)
        step = system.solve(-residual, max(share * math.sqrt(norm), _LEAST_DAMPING), run.control)
        trial = None if step is None else model.at(state.y + step)
        run.evaluations += 1
        if trial is not None and measure(trial, smoothing) < norm:
            state, share = trial, share / _DAMPING_FACTOR
            run.observe(model, state)
        else:
            share *= _DAMPING_FACTOR
        milestone, idle = (norm, 0) if norm < milestone / 2 else (milestone, idle + 1)


class _DampedSystem:
    def __init__(self, newton: LinearSolver) -> None:
        self._newton, self._order, count = newton, len(newton.indptr) - 1, len(newton.indices)
        # Each entry holds its place among A's entries, or after those the place of +d or -d, counted from 1.
        places = sp.csr_array((np.arange(1, count + 1), newton.indices, newton.indptr), copy=True)
        identity = sp.eye_array(self._order, dtype=np.int64)
        whole = sp.block_array([[(count + 1) * identity, places], [places.T, (count + 2) * identity]], format="csr")
        indptr, indices = whole.indptr.astype(np.uint32), whole.indices.astype(np.uint32)
        self._places, self._solver = whole.data - 1, LinearSolver(indptr, indices, np.arange(2 * self._order + 1))

    def solve(self, right_side: Floats, damping: float, control: Floats) -> Floats | None:
        self._solver.entries[:] = np.append(self._newton.entries, (damping, -damping))[self._places]
        self._solver.factor(control)
        solution = self._solver.solve(np.pad(right_side, (0, 2 * self._order - len(right_side))))
        return None if solution is None else solution[self._order :][: len(right_side)]
