"""`auto` on a problem small enough for dense linear algebra."""

import math

import numpy as np

from gsoccp.arrays import Floats, Integers
from gsoccp.methods.bench import new_bench
from gsoccp.methods.cascade import RANDOM, STAGES, run_cascade
from gsoccp.model.domain import variable_bounds
from gsoccp.model.model import Model
from gsoccp.runs import Ends
from gsoccp.schema.options import Options
from gsoccp.verdict.judge import Judge

_REFINEMENT_ITERATIONS = 40


class DenseMethod:
    def __init__(self, model: Model, options: Options, judge: Judge) -> None:
        self._court, self._n = judge.court, model.n
        self._bounds = variable_bounds(model.maps, model.cones)
        self._max_iterations = options.max_iterations

    def run(self, starts: Floats, origins: Integers, control: Floats, ends: Ends, spent: int = 0) -> int:
        """`spent` is the iterations that another method has used of each start's allowance."""
        ends.x[:] = starts
        return self._cascade(ends, origins, STAGES, self._max_iterations - spent, math.inf, control)

    def refine_each(self, points: Floats, control: Floats, leash: float) -> Floats:
        """A few Newton steps from each point, given up at a distance of `leash` times max(‖x‖, 1)."""
        ends = Ends.allocate(len(points), self._n)
        ends.x[:] = points
        self._cascade(ends, np.full(len(points), RANDOM), 1, _REFINEMENT_ITERATIONS, leash, control)
        return ends.x

    def _cascade(
        self, ends: Ends, origins: Integers, stages: int, iterations: int, leash: float, control: Floats
    ) -> int:
        bench = new_bench(self._n, self._bounds, control)
        return run_cascade(
            self._court, bench, ends.x, origins, stages, iterations, leash, ends.merit, ends.stop_reason, ends.counters
        )
