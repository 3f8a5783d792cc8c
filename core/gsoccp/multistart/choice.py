"""Which method runs a problem's starts, and which refines their ends."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gsoccp.arrays import Floats, Integers
from gsoccp.control import CANCELLED, TIME_LIMIT
from gsoccp.methods.dense import DenseMethod
from gsoccp.model.model import Model
from gsoccp.runs import Ends
from gsoccp.schema.options import Options
from gsoccp.sparse.method import SparseMethod
from gsoccp.verdict.judge import Judge
from gsoccp.verdict.residual import RESIDUAL

LARGEST_DENSE = 60
_LARGEST_DENSE_FALLBACK = 200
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
        self._arguments, self._judge, self._n = (model, options, judge), judge, model.n
        self.is_dense = model.n <= LARGEST_DENSE and not (model.affine and model.has_contacts)

    @cached_property
    def _dense(self) -> DenseMethod:
        return DenseMethod(*self._arguments)

    @cached_property
    def sparse(self) -> SparseMethod:
        return SparseMethod(*self._arguments)

    def name_auxiliary(self, row: list[float | None]) -> None:
        return None

    def run(self, starts: Floats, origins: Integers, control: Floats, ends: Ends) -> int:
        if self.is_dense:
            return self._dense.run(starts, origins, control, ends)
        done = self.sparse.run(starts, origins, control, ends)
        if self._n <= _LARGEST_DENSE_FALLBACK:
            for row in np.flatnonzero(~self._judge.passes(self._judge.measures(ends.x[:done]))).tolist():
                if ends.stop_reason[row] not in (CANCELLED, TIME_LIMIT):
                    self._retry_densely(starts[row : row + 1], origins[row : row + 1], control, ends, row)
        return done

    def refine_each(self, points: Floats, control: Floats, leash: float = math.inf) -> Floats:
        if self._n <= LARGEST_DENSE:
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

    def _retry_densely(self, start: Floats, origin: Integers, control: Floats, ends: Ends, row: int) -> None:
        retry = Ends.allocate(1, self._n)
        self._dense.run(start, origin, control, retry, spent=int(ends.counters[row, 0]))
        ends.counters[row] += retry.counters[0]
        ends.stop_reason[row] = retry.stop_reason[0]
        if self._judge.accepts(retry.x[0]) or self._judge.residual(retry.x[0]) < self._judge.residual(ends.x[row]):
            ends.x[row], ends.merit[row] = retry.x[0], retry.merit[0]
