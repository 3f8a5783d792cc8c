"""Solutions of least norm for a square sparse matrix that may be singular, from one factorisation."""

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.waiting import importing

# After equilibration, singular values well below √(αδ) count as 0. Each refinement gains σ²/αδ for the others.
_ALPHA, _DELTA = 1e-5, 1e-14
_REFINEMENTS = 4
# A row or a column that is smaller than this is rounding, and must not be scaled up.
_NOISE = 1e-13


class LeastSquares:
    """Factors [[αI, A], [Aᵀ, -δI]], which is regular for any A and does not square its condition (Saunders, 1995).

    `unit` is the size of each unknown in which the equilibrated matrix has columns of size 1.
    """

    def __init__(self, matrix: sp.csr_array) -> None:
        with importing:
            from scipy.sparse.linalg import splu
        entries, size = matrix.tocoo(), matrix.shape[0]
        rows, columns, values = entries.row, entries.col, entries.data
        self.unit = _inverse_maxima(columns, values, size)
        self._row_scale = _inverse_maxima(rows, values * self.unit[columns], size)
        values = values * self.unit[columns] * self._row_scale[rows]
        self._matrix = sp.csr_array((values, (rows, columns)), shape=matrix.shape)
        diagonal, shift = np.arange(2 * size), np.repeat([_ALPHA, -_DELTA], size)
        places = np.concatenate([rows, size + columns, diagonal]), np.concatenate([size + columns, rows, diagonal])
        self._factors = splu(sp.csc_array((np.concatenate([values, values, shift]), places)))

    def solve(self, right_sides: Floats) -> tuple[Floats, Floats]:
        """For each column: the solution, and what it leaves of each equation, in the units of `unit`."""
        scaled = self._row_scale[:, None] * right_sides
        solutions = self._refined(scaled, np.zeros(scaled.shape))
        return self.unit[:, None] * solutions, scaled - self._matrix @ solutions

    def respond(self, weights: Floats) -> Floats:
        """How the unknowns move along the null space, and when the equations change by `weights`, for each column."""
        start = np.random.default_rng(0).uniform(1, 2, (len(weights), 1))
        return self.unit[:, None] * self._refined(weights * start[::-1], start.repeat(weights.shape[1], axis=1))

    def _refined(self, right_sides: Floats, solutions: Floats) -> Floats:
        for _ in range(_REFINEMENTS):
            left = right_sides - self._matrix @ solutions
            solutions += self._factors.solve(np.vstack([left, np.zeros(left.shape)]))[len(left) :]
        return solutions


def _inverse_maxima(places: np.ndarray, values: Floats, size: int) -> Floats:
    maxima = np.zeros(size)
    np.maximum.at(maxima, places, np.abs(values))
    return 1 / np.where(maxima > _NOISE, maxima, 1.0)
