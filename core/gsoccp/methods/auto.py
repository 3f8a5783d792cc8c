"""Which method runs a problem's starts, and which refines their ends."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import CANCELLED, CONVERGED, ITERATIONS, PAUSE, RUNNING, TIME_LIMIT, interruption, now
from gsoccp.methods.dense.method import DenseMethod
from gsoccp.methods.sparse.method import SparseMethod
from gsoccp.model.model import Model
from gsoccp.newton.ends import Ends
from gsoccp.schema.options import Options
from gsoccp.verdict.judge import Judge
from gsoccp.verdict.residual import RESIDUAL

LARGEST_DENSE = 60
_LARGEST_DENSE_FALLBACK = 200
_INTERIOR_ITERATIONS = 80
# Up to here a whole dense cascade costs less than a few interior point iterations, which often fail if nonlinear.
_LARGEST_TINY = 8
# A refined point counts if it is within this share of the end point's norm, or this distance.
_NEARBY = 0.01


class Method(Protocol):
    @property
    def auxiliaries(self) -> int: ...

    def name_auxiliary(self, row: list[float | None]) -> dict[str, list[float | None]] | None: ...

    def run(self, starts: Floats, origins: Integers, control: Floats, ends: Ends) -> int:
        """Fill `ends`, and return how many starts ran: `control` may end them early, but never before the first."""


class Auto:
    """The dense cascade for small problems. Large ones and affine contact go to the sparse methods first."""

    auxiliaries = 0

    def __init__(self, model: Model, options: Options, judge: Judge) -> None:
        self._model, self._judge, self._iterations = model, judge, options.max_iterations
        self.is_dense = model.n <= LARGEST_DENSE and not (model.affine and model.has_contacts)

    @cached_property
    def _dense(self) -> DenseMethod:
        return DenseMethod(self._model, self._judge)

    @cached_property
    def sparse(self) -> SparseMethod:
        return SparseMethod(self._model, self._judge)

    def name_auxiliary(self, row: list[float | None]) -> None:
        return None

    def run(self, starts: Floats, origins: Integers, control: Floats, ends: Ends) -> int:
        if self.is_dense:
            return self._run_densely(starts, origins, control, ends)
        done = self.sparse.run(starts, origins, control, ends, self._iterations)
        for row in range(done if self._model.n <= _LARGEST_DENSE_FALLBACK else 0):
            self._retry(self._dense, starts[row : row + 1], origins[row : row + 1], control, ends.rows(row, row + 1))
        return done

    def refine_each(self, points: Floats, control: Floats, leash: float = math.inf) -> Floats:
        if self._model.n <= LARGEST_DENSE:
            return self._dense.refine_each(points, control, leash)
        return np.array([self.sparse.refine(point, control) for point in points]).reshape(points.shape)

    def refine_nearby(self, points: Floats, control: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The refined points, their residuals, and which are solutions near enough to count."""
        refined = self.refine_each(points, control, 4 * _NEARBY)
        measures = self._judge.measures(refined)
        with np.errstate(over="ignore", invalid="ignore"):
            moved, size = np.square(refined - points).sum(axis=1), np.square(points).sum(axis=1)
            near = moved <= _NEARBY**2 * np.maximum(size, 1)
        return refined, measures[:, RESIDUAL], self._judge.passes(measures) & near

    def _run_densely(self, starts: Floats, origins: Integers, control: Floats, ends: Ends) -> int:
        """A stall close to a solution marks a singular monotone problem, where the interior point method is surer."""
        done, hand_over = 0, self._model.affine or self._model.n > _LARGEST_TINY
        while True:
            rest = ends.rows(done, len(starts))
            done += self._dense.run(starts[done:], origins[done:], control, rest, self._iterations, hand_over)
            if ends.stop_reason[done - 1] != RUNNING:
                return done
            one = starts[done - 1 : done], origins[done - 1 : done], control, ends.rows(done - 1, done)
            self._retry(self.sparse, *one, _INTERIOR_ITERATIONS)
            self._retry(self._dense, *one)
            if done == len(starts) or now() >= control[PAUSE] or interruption(control) != RUNNING:
                return done

    def _retry(
        self, method: DenseMethod | SparseMethod, start: Floats, origin: Integers, control: Floats, end: Ends,
        most: float = math.inf,
    ) -> None:  # fmt: skip
        """Run one start again by another method, with the iterations that it has left, and keep the better point."""
        if end.stop_reason[0] in (CONVERGED, CANCELLED, TIME_LIMIT):
            return
        retry, left = Ends.allocate(1, self._model.n), self._iterations - end.counters[0, ITERATIONS]
        method.run(start, origin, control, retry, int(min(left, most)))
        end.counters[0] += retry.counters[0]
        end.stop_reason[0] = retry.stop_reason[0]
        if retry.stop_reason[0] == CONVERGED or self._judge.residual(retry.x[0]) < self._judge.residual(end.x[0]):
            end.x[0], end.merit[0] = retry.x[0], retry.merit[0]
