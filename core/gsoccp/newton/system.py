"""The linear system of a Newton step, laid out once for a model. `slopes` has its form."""

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.cones.slopes import LARGEST_DENSE_BLOCK, new_slopes
from gsoccp.linear.solver import LinearSolver
from gsoccp.newton.slopes import assemble, find_pattern


class NewtonSystem:
    def __init__(self, start: Indices, jacobian_ptr: Indices, columns: Indices) -> None:
        sizes = (start[1:] - start[:-1]).astype(np.int64)
        large = sizes > LARGEST_DENSE_BLOCK
        # What a method's kernel fills before `factor`.
        self.slopes = slope_ptr, slope_rows, _ = new_slopes(start)
        n, stored = int(start[-1]), len(slope_rows)
        extras = len(slope_ptr) - 1 - n

        # An upper bound; the pages past the pattern's end are never touched.
        copies = int(np.where(large, 3, sizes).max())
        indices = np.empty(min(copies * len(columns) + stored, (n + extras) ** 2), np.uint32)
        indptr = np.zeros(n + extras + 1, np.uint32)
        find_pattern(slope_ptr, slope_rows, jacobian_ptr, columns, np.full(n + extras, -1), indptr, indices)
        begins_group = np.ones(n + extras + 1, bool)
        begins_group[:n], begins_group[start] = large.repeat(sizes), True
        self.solver = LinearSolver(indptr, indices[: indptr[-1]], begins_group.nonzero()[0])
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
