"""Sweeps as a stage: the quickest way to a simulator's accuracy, and a start for Newton's method beyond it.

They go on while they promise to finish with less work than Newton's method. Work is counted, never timed.
"""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.linear.products import multiply
from gsoccp.methods.contact.bodies import Bodies
from gsoccp.methods.contact.gauss_seidel import AHEAD, BEST, OFFSET, SIZE, sweep
from gsoccp.methods.contact.strips import END, STRIPS, Layout, lay_out
from gsoccp.methods.sparse.run import Run
from gsoccp.model.model import Model
from gsoccp.verdict.judge import Judge

# The strict verdict holds each row to 1e-8 before it polishes, and the sweeps' error is a norm over all rows.
_STRICT_GOAL = 1e-11
# Below this, the sweeps' error is rounding.
_LEAST_GOAL = 1e-14


class Sweeps:
    """The work arrays for one model. `error` is the criterion `contact_error` at the best point since `begin`."""

    def __init__(self, model: Model, bodies: Bodies | None, layout: Layout) -> None:
        self._model, self._bodies, self._kept = model, bodies, model.n if bodies is None else bodies.kept
        self._vectors, progress = np.zeros((OFFSET + 1, model.n + 1)), np.empty((len(layout.parts) - 1, SIZE + 1))
        self._arrays = *layout, model.cones.constants, self._vectors, progress
        strips = int(layout.parts[-1, STRIPS])
        # In visits of a column, of which a strip's own arithmetic is worth about ten.
        self.cost = int(layout.strips[strips - 1, END]) + 10 * strips
        self.error, self.count = math.inf, 0

    @classmethod
    def of(cls, model: Model, bodies: Bodies | None) -> "Sweeps | None":
        """None unless the model is affine with G = x, of contacts and scalar rows that each move their own velocity."""
        if not (model.affine and model.G_is_x) or model.cones.has_second_order():
            return None
        layout = lay_out(model, bodies)
        return None if layout is None else cls(model, bodies, layout)

    def begin(self, x: Floats) -> None:
        maps, kept = self._model.maps, self._kept
        self._vectors[AHEAD], self.error, self.count = 0.0, math.inf, 0
        self._vectors[AHEAD, :kept] = x[:kept]
        if self._bodies is None:
            self._vectors[OFFSET, :kept] = maps.offset[:kept]
        else:
            adrift = np.append(np.zeros(kept), self._bodies.drift)
            multiply(maps.indptr, maps.indices, maps.linear, adrift, maps.offset, self._vectors[OFFSET, :kept])

    def advance(self, goal: float, most: int, control: Floats) -> int:
        self.error, done = sweep(*self._arrays, control, self.error, goal, most)
        self.count += done
        return done

    def best(self) -> Floats:
        x = self._vectors[BEST, :-1].copy()
        if self._bodies is not None:
            x[self._kept :] += self._bodies.drift
        return x

    def solve(self, run: Run, sure: int, most: int) -> None:
        """Go on to `sure` sweeps in all, and from there to `most` while their rate promises to reach the goal."""
        run.begin_iteration()
        goal = first_goal(run.judge)
        while self.count < most:
            before, window = self.error, max(self.count, sure // 2)
            run.inner_iterations += self.advance(goal, min(window, most - self.count), run.control)
            if not self.error < math.inf:
                return
            run.candidate = self.best()
            run.check()
            if self.error <= goal:
                if run.offer(run.candidate) or self.error <= _LEAST_GOAL:
                    return
                goal = max(self.error / 10, _LEAST_GOAL)
            elif self.count >= sure:
                promised = (most - self.count) / window * math.log(before / self.error)
                if promised < math.log(self.error / goal):
                    return


def first_goal(judge: Judge) -> float:
    return _STRICT_GOAL if judge.strict else max(judge.tolerance, _LEAST_GOAL)
