"""`auto` on a problem small enough for dense linear algebra.

The kernel runs many starts to the pre-check, the verdict decides them in one call, and those that it rejects go on
with their next stage. A start's course depends on nothing but itself. The kernel leaves each with one of these reasons:

- CONVERGED: the point is worth the verdict. If that rejects it, the start goes on.
- HANDED_OVER: descent and homotopy have stalled with an error below `rescue_below`. The rescue, which is the sparse
  cascade, tries the start, and if that fails the restarts follow. A start that is not random is also rescued if the
  verdict rejects it at that stage.
- Any other: its stages or its iterations are used up, or the job has been stopped.
"""

import math
from collections.abc import Callable

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import CONVERGED
from gsoccp.compiled.hook import KernelObserver, Observer
from gsoccp.methods.dense.cascade import AS_GIVEN, HANDED_OVER, StartStates, run_stages
from gsoccp.methods.dense.stages import CASCADE, FIRST_RESTART, NAMES, REFINEMENT
from gsoccp.methods.dense.workspace import new_workspace
from gsoccp.model.model import Model
from gsoccp.newton.ends import GIVEN, RANDOM, Ends
from gsoccp.schema.sizes import LARGEST_TINY
from gsoccp.verdict.verifier import Decisions, Verifier, keep_better

# Takes a start, its kind and its counters, adds to those, and returns the decision on the point that it reaches.
Rescue = Callable[[Floats, int, Integers], Decisions]

# Enough for the linear convergence at a multiple root.
_REFINEMENT_ITERATIONS = 40
# A stall with less error than this is worth a rescue.
_WORTH_A_RESCUE = 0.1
# The verdict's kernel decides every start that has ended, whatever the clock says, so only this many numbers begin.
_VALUES_AT_ONCE = 2048


class DenseMethod:
    def __init__(self, model: Model, verifier: Verifier, observer: Observer | None = None) -> None:
        self._verifier, self._work = verifier, new_workspace(model, verifier.precheck)
        self._observer = KernelObserver(observer, NAMES, model.n)

    def run(
        self, points: Floats, start_kinds: Integers, control: Floats, ends: Ends, iterations: int,
        rescue: Rescue | None = None,
    ) -> Decisions:  # fmt: skip
        """Run the first start and some that follow, adding to their counters. There is a decision for each."""
        work = self._work._replace(control=control, hook=self._observer.hook, most_iterations=int(iterations))
        most = max(_VALUES_AT_ONCE // points.shape[1], 1)
        points, start_kinds, ends.x[:most] = points[:most], start_kinds[:most], points[:most]
        stage, rescue_below = (
            np.where(start_kinds == GIVEN, AS_GIVEN, 0),
            np.full(len(points), _WORTH_A_RESCUE if rescue else 0.0),
        )
        if rescue and points.shape[1] > LARGEST_TINY:
            rescue_below[start_kinds != RANDOM] = math.inf  # the user wants the solution that this start leads to
        starts = StartStates(points, stage, rescue_below, ends.x, ends.merit, ends.stop_reason, ends.counters)
        rows = np.arange(run_stages(work, CASCADE, starts, True))
        decisions = self._verifier.decide(ends.x[rows], control)
        while not decisions.solved.all():
            rows = rows[np.isin(starts.reason[rows], (CONVERGED, HANDED_OVER)) & ~decisions.solved[rows]]
            for row in rows[(stage[rows] == FIRST_RESTART) & (rescue_below[rows] > 0)]:
                if rescue and (starts.reason[row] == HANDED_OVER or start_kinds[row] != RANDOM):
                    keep_better(decisions, np.array([row]), rescue(points[row], start_kinds[row], ends.counters[row]))
            rows = rows[~decisions.solved[rows]]
            if len(rows) == 0:
                break
            resumed = StartStates._make(array[rows] for array in starts)
            run_stages(work, CASCADE, resumed, False)
            for array, values in zip(starts[1:], resumed[1:], strict=True):
                array[rows] = values
            keep_better(decisions, rows, self._verifier.decide(resumed.x, control))
        self._observer.raise_pending()
        ends.x[: len(decisions.x)] = decisions.x
        ends.stop_reason[: len(decisions.x)][decisions.solved] = CONVERGED
        return decisions

    def refine_each(self, points: Floats, control: Floats, radius: float) -> Floats:
        """A few Newton steps from each point, given up at a distance of `radius` times max(‖x‖, 1)."""
        work = self._work._replace(control=control, most_iterations=_REFINEMENT_ITERATIONS, radius=float(radius))
        ends, points = Ends.allocate(*points.shape), np.array(points, float, order="C")
        stage, rescue_below = np.zeros(len(points), np.int64), np.zeros(len(points))
        starts = StartStates(points, stage, rescue_below, points, ends.merit, ends.stop_reason, ends.counters)
        run_stages(work, REFINEMENT, starts, False)
        return points
