"""The linear system of a Newton step, laid out once for a model. `slopes` has its form."""

import weakref

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.cones.slopes import LARGEST_DENSE_BLOCK, Slopes, new_slopes
from gsoccp.linear.solver import LinearSolver
from gsoccp.newton.slopes import assemble, find_pattern

# By the id of a Jacobian's row pointers, for as long as those live: its pattern, and a solver laid out for it. The
# method and the verdict share one, and so do the items of a sweep and the steps of a prepared problem.
_analysed: dict[int, tuple[Indices, Indices, LinearSolver]] = {}


def _solver_for(start: Indices, jacobian_ptr: Indices, columns: Indices, slopes: Slopes) -> LinearSolver:
    known = _analysed.get(id(jacobian_ptr))
    if known is not None and np.array_equal(known[0], start) and np.array_equal(known[1], columns):
        return known[2].twin()
    sizes = (start[1:] - start[:-1]).astype(np.int64)
    large, order = sizes > LARGEST_DENSE_BLOCK, len(slopes.indptr) - 1
    # An upper bound; the pages past the pattern's end are never touched.
    copies = int(np.where(large, 3, sizes).max())
    indices = np.empty(min(copies * len(columns) + len(slopes.indices), order**2), np.uint32)
    indptr, begins_group = np.zeros(order + 1, np.uint32), np.ones(order + 1, bool)
    find_pattern(slopes.indptr, slopes.indices, jacobian_ptr, columns, np.full(order, -1), indptr, indices)
    begins_group[: start[-1]], begins_group[start] = large.repeat(sizes), True
    solver = LinearSolver(indptr, indices[: indptr[-1]], begins_group.nonzero()[0])
    if known is None:
        weakref.finalize(jacobian_ptr, _analysed.pop, id(jacobian_ptr), None)
    _analysed[id(jacobian_ptr)] = start, columns, solver
    return solver.twin()


class NewtonSystem:
    def __init__(self, start: Indices, jacobian_ptr: Indices, columns: Indices) -> None:
        self.slopes = new_slopes(start)  # what a method's kernel fills before `factor`
        self.solver, n = _solver_for(start, jacobian_ptr, columns, self.slopes), int(start[-1])
        extras = len(self.slopes.indptr) - 1 - n
        self.part = self.solver.part[:n]
        self._pattern, self._row, self._extras = (jacobian_ptr, columns), np.zeros(n + extras), np.zeros(extras)
        self._solution: Floats | None = None

    def assemble(self, jacobian: Floats, gain: Floats, rho: Floats, coupling: Floats) -> None:
        terms = *self.slopes, gain, rho, coupling, *self._pattern, jacobian
        assemble(*terms, self._row, self.solver.indptr, self.solver.indices, self.solver.entries)

    def factor(self, jacobian: Floats, gain: Floats, rho: Floats, coupling: Floats, control: Floats) -> None:
        self.assemble(jacobian, gain, rho, coupling)
        self.solver.factor(control)
        self._solution = None

    def solve(self, right_side: Floats) -> Floats | None:
        """A later solve with the same factors starts from the last one's solution, and so refines it on the way."""
        if len(self._extras):
            right_side = np.concatenate((right_side, self._extras))
        self._solution = self.solver.solve(right_side, self._solution)
        return None if self._solution is None else self._solution[: len(right_side) - len(self._extras)]
