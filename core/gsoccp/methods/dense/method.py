"""`auto` on a problem small enough for dense linear algebra."""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.methods.dense.bench import new_bench
from gsoccp.methods.dense.cascade import STAGES, run_cascade
from gsoccp.model.domain import variable_bounds
from gsoccp.model.model import Model
from gsoccp.newton.ends import RANDOM, Ends
from gsoccp.verdict.judge import Judge

_REFINEMENT_ITERATIONS = 40


class DenseMethod:
    def __init__(self, model: Model, judge: Judge) -> None:
        self._court, self._n = judge.court, model.n
        self._bounds = variable_bounds(model.maps, model.cones)

    def run(
        self, starts: Floats, origins: Integers, control: Floats, ends: Ends, iterations: int, hand_over: bool = False
    ) -> int:
        ends.x[:] = starts
        return self._cascade(ends, origins, control, (STAGES, iterations, math.inf, hand_over))

    def refine_each(self, points: Floats, control: Floats, leash: float) -> Floats:
        """A few Newton steps from each point, given up at a distance of `leash` times max(‖x‖, 1)."""
        ends = Ends.allocate(len(points), self._n)
        ends.x[:] = points
        self._cascade(ends, np.full(len(points), RANDOM), control, (1, _REFINEMENT_ITERATIONS, leash, False))
        return ends.x

    def _cascade(self, ends: Ends, origins: Integers, control: Floats, plan: tuple[int, int, float, bool]) -> int:
        bench = new_bench(self._n, self._bounds, control)
        return run_cascade(self._court, bench, ends.x, origins, *plan, ends.merit, ends.stop_reason, ends.counters)
