"""Damped least squares with a sparse square matrix A: the s that minimises ‖A s - b‖² + d²‖s‖².

It solves [[d·I, A], [Aᵀ, -d·I]] (·, s) = (b, 0). That matrix is as sparse as A, where AᵀA is not, and any ordering can
factor it. Unlike a shift of A's diagonal, it asks nothing of which equation faces which unknown.
"""

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.linear.solver import LinearSolver


class DampedSolver:
    """For CSR matrices of one pattern, with `groups` as `LinearSolver` has them.

    Each equation stands next to its unknown and in its group, so that A's diagonal can serve as pivots.
    """

    def __init__(self, indptr: Indices, indices: Indices, groups: Integers) -> None:
        order, count = len(indptr) - 1, len(indices)
        equations, unknowns = 2 * np.arange(order).repeat(np.diff(indptr)), 2 * indices.astype(np.int64) + 1
        diagonal = np.arange(2 * order)
        # Each entry holds its place among A's entries, or after those the place of +d or -d.
        places = np.concatenate((np.tile(np.arange(count), 2), count + diagonal % 2))
        coordinates = np.concatenate((equations, unknowns, diagonal)), np.concatenate((unknowns, equations, diagonal))
        whole = sp.csr_array((places, coordinates))
        self._places = whole.data
        self._solver = LinearSolver(whole.indptr.astype(np.uint32), whole.indices.astype(np.uint32), 2 * groups)

    def factor(self, entries: Floats, damping: float, control: Floats, pivoting: bool = False) -> None:
        self._solver.entries[:] = np.append(entries, (damping, -damping))[self._places]
        self._solver.factor(control, pivoting)

    def solve(self, right_side: Floats, may_pivot: bool = True) -> Floats | None:
        """A short right side ends in zeros, and gets as short a solution."""
        whole = np.zeros(len(self._solver.indptr) - 1)
        whole[: 2 * len(right_side) : 2] = right_side
        solution = self._solver.solve(whole) if may_pivot else self._solver.refined(whole, None)
        return None if solution is None else solution[1 : 2 * len(right_side) : 2].copy()
