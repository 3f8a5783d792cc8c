"""Solving with the Newton matrix of a `Linearization`: by elimination if it is small, else by a sparse LU."""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import kernel
from gsoccp.linear.damped import DampedSolver
from gsoccp.linear.dense import Elimination, substitute
from gsoccp.linear.products import multiply
from gsoccp.model.model import Model
from gsoccp.newton.linearization import Linearization
from gsoccp.newton.system import NewtonSystem

# Stands in for a rank decision: well above the rounding of a matrix of size 1, and below the slopes that matter.
_SHIFT = 1e-10
# The same for least squares, with SuperLU's pivoting up to this order. Fixed pivots need more, as they lose its square.
_DAMPING, _LARGEST_PIVOTED, _UNPIVOTED_DAMPING = 1e-8, 2000, 1e-7


class DenseSolver:
    def __init__(self, system: Elimination, rank: int) -> None:
        self._system, self._rank = system, rank

    def solve(self, right_side: Floats) -> Floats:
        solution = np.empty(len(right_side))
        _substitute(self._system, self._rank, right_side.copy(), solution)
        return solution


@kernel
def _substitute(system: Elimination, rank: int, right_side: Floats, solution: Floats) -> None:
    substitute(system, rank, right_side, solution)


class SparseSolver:
    """Its unknowns stand in the order of the rows, so that for G = x the shift is a proximal term.

    Where equations do not face their variables, a shift lets rounding move x along the null space. Damped least squares
    does not, and is used where that may be so, except for a large affine model, whose points are seldom polished.
    """

    def __init__(self, model: Model) -> None:
        place = model.user_rows.argsort(kind="stable").astype(np.uint32)
        self._system = NewtonSystem(model.cones.start, model.maps.indptr, place[model.maps.indices])
        lu = self._lu = self._system.solver
        rows = np.arange(len(lu.indptr) - 1).repeat(np.diff(lu.indptr))
        self._diagonal = np.flatnonzero(rows == lu.indices)[: model.n]
        self._place = np.append(place, np.arange(model.n, len(lu.indptr) - 1)).astype(np.int64)
        self._ones, self._zeros = np.ones(model.n), np.zeros(len(self._place))
        shifted = model.affine and (model.has_contacts or len(self._place) > _LARGEST_PIVOTED or _faces(model))
        self._damped = None if shifted else DampedSolver(lu.indptr, lu.indices)

    def factor(self, line: Linearization, control: Floats) -> None:
        self._system.slopes[2][:] = line.slopes.entries
        self._system.assemble(line.scaled, self._ones, self._zeros[: len(self._ones)], self._zeros[: len(self._ones)])
        if self._damped:
            pivoting = len(self._place) <= _LARGEST_PIVOTED
            self._damped.factor(self._lu.entries, _DAMPING if pivoting else _UNPIVOTED_DAMPING, control, pivoting)
            return
        self._unshifted = self._lu.entries.copy()
        self._lu.entries[self._diagonal] += _SHIFT
        self._lu.factor(control)

    def solve(self, right_side: Floats) -> Floats:
        solution = self._damped.solve(right_side) if self._damped else self._solve_shifted(right_side)
        return np.full(len(right_side), math.nan) if solution is None else solution[self._place]

    def _solve_shifted(self, right_side: Floats) -> Floats | None:
        """The second solve takes out what the first has put in the null space, which is the leftover over the shift."""
        solution, reached = self._lu.solve(right_side), np.empty(len(right_side))
        if solution is None:
            return None
        multiply(self._lu.indptr, self._lu.indices, self._unshifted, solution, self._zeros, reached)
        return self._lu.solve(reached)


def _faces(model: Model) -> bool:
    """Whether F's pattern is symmetric, as it is in optimality conditions whose rows are in the variables' order."""
    pattern = model.jacobian(model.at(np.zeros(model.n)))[: model.n][:, model.user_rows] != 0
    return bool((pattern != pattern.T).nnz == 0)
