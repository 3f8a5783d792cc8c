"""The Newton matrix at a solution, for those who ask how the solution can move."""

import numpy as np

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.linear.products import multiply
from gsoccp.newton.linearization import Linearization
from gsoccp.newton.sizes import SLIGHT
from gsoccp.newton.solvers import DenseSolver, SparseSolver

_REFINEMENTS = 2


class NewtonMatrix:
    """(I - P) G' + P·gain·F', factored. It holds until its judge is next used.

    `values` and `sizes` are those of the model's rows, F's first, and `lengths` the variables'.
    """

    def __init__(self, line: Linearization, solver: DenseSolver | SparseSolver) -> None:
        self._line, self._solver, self._n = line, solver, len(line.x)
        self.x, self.values, self.sizes = line.x.copy(), line.here.point.values, line.sizes.size
        self.lengths = np.maximum(line.sizes.reach, SLIGHT * line.sizes.length)

    def solve(self, right_side: Floats) -> tuple[Floats, float]:
        """A dx that changes the natural map by so many of G's sizes, and the share of that change which it misses."""
        solution = self._solver.solve(right_side)
        for _ in range(_REFINEMENTS):
            solution += self._solver.solve(right_side - self._times(solution))
        left, size = np.abs(right_side - self._times(solution)).max(), np.abs(right_side).max()
        return solution[: self._n] * self._line.unit, float(left / size) if size > 0 else 0.0

    def free_part(self, direction: Floats) -> Floats:
        """The part of a direction in x that changes the natural map by nothing; exact zeros where there is none."""
        scaled = np.zeros(len(self._line.slopes.indptr) - 1)
        scaled[: self._n] = direction / self._line.unit
        for _ in range(2):
            scaled -= self._solver.solve(self._times(scaled))
        free = scaled[: self._n] * self._line.unit
        noise = np.sqrt(EPSILON) * np.abs(direction / self.lengths).max() * self.lengths
        return np.where(np.abs(free) <= noise, 0.0, free)

    def free_direction(self, seed: int = 0) -> Floats:
        """A generic direction in the null space, of about the variables' lengths."""
        return self.free_part(self.lengths * np.random.default_rng(seed).uniform(-1, 1, self._n))

    def _times(self, unknowns: Floats) -> Floats:
        maps, change = self._line.maps, np.zeros(2 * self._n)
        multiply(maps.indptr, maps.indices, self._line.scaled, unknowns, change, change)
        return self._in_natural_map(change, unknowns[self._n :])

    def _in_natural_map(self, change: Floats, extras: Floats) -> Floats:
        (indptr, indices, entries), (F, G) = self._line.slopes, change.reshape(2, -1)
        operand = np.append(F - G, extras)
        # Where P is exactly 1 or 0, the other side must drop out exactly.
        passes = (entries == 1) & (indices == np.arange(len(operand)).repeat(np.diff(indptr))) & (indices < self._n)
        result = np.add.reduceat(np.where(passes, 0.0, entries * operand[indices]), indptr[:-1])
        result[: self._n] += np.where(np.logical_or.reduceat(passes, indptr[:-1])[: self._n], F, G)
        return result
