"""Damped least squares with a sparse square matrix A: the s that minimises ‖A s - b‖² + d²‖s‖².

It solves [[d·I, A], [Aᵀ, -d·I]] (·, s) = (b, 0). That matrix is as sparse as A, where AᵀA is not, and any ordering can
factor it. Unlike a shift of A's diagonal, it asks nothing of which equation faces which unknown.
"""

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.linear.solver import LinearSolver


class DampedSolver:
    """For CSR matrices of one pattern."""

    def __init__(self, indptr: Indices, indices: Indices) -> None:
        self._order, count = len(indptr) - 1, len(indices)
        # Each entry holds its place among A's entries, or after those the place of +d or -d, counted from 1.
        places = sp.csr_array((np.arange(1, count + 1), indices, indptr), (self._order, self._order), copy=True)
        identity = sp.eye_array(self._order, dtype=np.int64)
        whole = sp.block_array([[(count + 1) * identity, places], [places.T, (count + 2) * identity]], format="csr")
        pattern = whole.indptr.astype(np.uint32), whole.indices.astype(np.uint32)
        self._places, self._solver = whole.data - 1, LinearSolver(*pattern, np.arange(2 * self._order + 1))

    def factor(self, entries: Floats, damping: float, control: Floats, pivoting: bool = False) -> None:
        self._solver.entries[:] = np.append(entries, (damping, -damping))[self._places]
        self._solver.factor(control, pivoting)

    def solve(self, right_side: Floats) -> Floats | None:
        """A short right side ends in zeros, and gets as short a solution."""
        solution = self._solver.solve(np.append(right_side, np.zeros(2 * self._order - len(right_side))))
        return None if solution is None else solution[self._order :][: len(right_side)]
