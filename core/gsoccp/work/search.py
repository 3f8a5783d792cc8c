"""A solve as a `Work`: plan starts, run the method, verify, refine."""

import time
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import CONVERGED
from gsoccp.methods.auto import Auto, Method
from gsoccp.model.model import Model
from gsoccp.newton.ends import Ends
from gsoccp.paper.method import PaperMethod
from gsoccp.schema.options import Options
from gsoccp.verdict.infeasibility.farkas import prove_infeasible
from gsoccp.verdict.judge import Judge
from gsoccp.verdict.residual import RESIDUAL
from gsoccp.work.merge import SearchMerger
from gsoccp.work.piece import Piece
from gsoccp.work.starts import plan_starts

_MOST_VALUES_IN_A_PIECE = 500_000
_VALUES_BESIDE_A_POINT = 10


class Search:
    """`options` are resolved."""

    def __init__(self, model: Model, options: Options) -> None:
        self.model, self.options = model, options
        self.total, self.time_limit = options.starts, options.time_limit
        self.sequential = options.stop == "first_solution"

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.model, self.options.tolerance)

    @cached_property
    def auto(self) -> Auto:
        return Auto(self.model, self.options, self.judge)

    @cached_property
    def method(self) -> Method:
        return self.auto if self.options.formulation == "auto" else PaperMethod(self.model, self.options)

    def merger(self) -> SearchMerger:
        return SearchMerger(self.model, self.options, self.judge, self.method, self.auto)

    def run(self, first: int, last: int, control: Floats, previous: Piece | None = None) -> Piece:
        began = time.perf_counter()
        starts, origins = plan_starts(self.options, self.model.n, first, min(last - first, self._stretch(first)))
        ends = Ends.allocate(len(starts), self.model.n, self.method.auxiliaries)
        count = self._run_starts(first, starts, origins, control, ends)
        arrays = self._verify(ends.rows(0, count), control)
        arrays["start"] = np.arange(first, first + count)
        if self.options.keep_points:
            arrays["x0"] = starts[:count]
        solved, proof = arrays["solved"], None
        if first == 0 and self.method is self.auto and not solved[0]:
            proof = prove_infeasible(self.model, control)
        conclusive = proof is not None or (self.sequential and bool(solved.any()))
        if conclusive:
            count = 1 if proof is not None else int(solved.argmax()) + 1
            arrays = {name: array[:count] for name, array in arrays.items()}
        if proof is not None:
            arrays["certificate"] = proof
        return Piece(first, count, conclusive, time.perf_counter() - began, arrays)

    def _run_starts(self, first: int, starts: Floats, origins: Integers, control: Floats, ends: Ends) -> int:
        """Stop after a failed start 0 where a proof of infeasibility may make the others needless."""
        if first > 0 or len(starts) == 1 or self.method is not self.auto or not self.model.affine:
            return self.method.run(starts, origins, control, ends)
        self.auto.run(starts[:1], origins[:1], control, ends.rows(0, 1))
        if ends.stop_reason[0] != CONVERGED:
            return 1
        return 1 + self.auto.run(starts[1:], origins[1:], control, ends.rows(1, len(starts)))

    def _stretch(self, first: int) -> int:
        """How many starts to run at once: few, while one of them may make the rest needless."""
        most = max(1, _MOST_VALUES_IN_A_PIECE // (self.model.n + self.method.auxiliaries + _VALUES_BESIDE_A_POINT))
        if not self.auto.is_dense and (self.sequential or first == 0):
            return 1
        return min(most, max(1, 4 * first)) if self.sequential else most

    def _verify(self, ends: Ends, control: Floats) -> dict[str, NDArray[Any]]:
        measures = self.judge.measures(ends.x)
        solved, residual = self.judge.passes(measures), measures[:, RESIDUAL]
        arrays = {**ends._asdict(), "raw_residual": residual, "residual": residual, "solved": solved}
        arrays["refined"] = np.zeros(len(solved), bool)
        if self.options.refine and self.method is not self.auto and not solved.all():
            self._refine(arrays, control)
        return arrays

    def _refine(self, arrays: dict[str, NDArray[Any]], control: Floats) -> None:
        unsolved = (~arrays["solved"]).nonzero()[0]
        points, residual, taken = self.auto.refine_nearby(arrays["x"][unsolved], control)
        if self.options.keep_points:
            arrays["raw_x"] = arrays["x"].copy()
        rows, arrays["residual"] = unsolved[taken], arrays["residual"].copy()
        arrays["x"][rows], arrays["residual"][rows] = points[taken], residual[taken]
        arrays["solved"][rows] = arrays["refined"][rows] = True
