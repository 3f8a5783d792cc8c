"""Sweeps as a stage: the quickest way to a simulator's accuracy, and a start for Newton's method beyond it.

They go on while they promise to finish with less work than Newton's method. Work is counted, never timed. Its
unit is a *visit* of one column of a contact block: three multiplications and additions.
"""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.linear.products import multiply
from gsoccp.methods.contact.blocks import BLOCKS, END, lay_out
from gsoccp.methods.contact.bodies import Bodies
from gsoccp.methods.contact.gauss_seidel import BEST, OFFSET, SIZE, sweep
from gsoccp.methods.sparse.run import SparseRun
from gsoccp.model.model import Model
from gsoccp.verdict.verifier import Verifier

# The strict verdict holds each row to 1e-8 before it refines, and the sweeps' error is a norm over all rows.
_STRICT_GOAL = 1e-11
# Below this, the sweeps' error is rounding.
_LEAST_GOAL = 1e-14
# What a Newton iteration costs beside its factorisation, in sweeps and in visits of a column.
SWEEPS_PER_ITERATION, _VISITS_PER_ITERATION = 100, 100_000
# The iterations that sweeps may cost: in any case, and while they promise to reach the goal.
_STRICT_BUDGET, _LOOSE_BUDGET = (4, 20), (40, 100)


class Sweeps:
    """The work arrays for one model. `error` is the criterion `contact_error` at the best point since `begin`."""

    def __init__(self, model: Model, bodies: Bodies | None) -> None:
        self._maps, self._bodies, n_forces = model.maps, bodies, model.n if bodies is None else bodies.n_forces
        layout, self.read_matrix = lay_out(model, bodies)
        vectors, progress = np.zeros((OFFSET + 1, model.n + 1)), np.empty((len(layout.islands) - 1, SIZE + 1))
        self._arrays = layout, model.cones.constants, vectors, progress
        self._best, self._q, self._given_q = (
            vectors[BEST, :-1],
            vectors[OFFSET, :n_forces],
            model.maps.offset[:n_forces],
        )
        self._free_velocity, blocks = np.zeros(model.n), int(layout.islands[-1, BLOCKS])
        # In visits of a column, of which a block's own arithmetic is worth about ten. 0 if it cannot be swept.
        self.cost = int(layout.blocks[blocks - 1, END]) + 10 * blocks if self.read_matrix() else 0
        self.error, self.count, self.offset_norm = math.inf, 0, 0.0

    @classmethod
    def of(cls, model: Model, bodies: Bodies | None) -> "Sweeps | None":
        """None unless the model is affine with G = x, of contacts and scalar rows that each move their own velocity."""
        if not (model.affine and model.G_is_x) or not model.cones.can_be_swept() or (bodies and bodies.n_forces == 0):
            return None
        return sweeps if (sweeps := cls(model, bodies)).cost else None

    def budget(self, strict: bool, factorisation: float = 0.0) -> tuple[int, int]:
        """The sweeps to make in any case, and the most. `factorisation` is what one costs, in visits."""
        iteration = SWEEPS_PER_ITERATION + (_VISITS_PER_ITERATION + factorisation) / self.cost
        sure, most = _STRICT_BUDGET if strict else _LOOSE_BUDGET
        return int(sure * iteration), int(most * iteration)

    def begin(self, x: Floats) -> None:
        """At x, and with the offset that the model has now."""
        self._best[:], self.error, self.count = x, math.inf, 0
        if self._bodies is None:
            self._q[:] = self._given_q
            return
        maps, n_forces = self._maps, self._bodies.n_forces
        self._free_velocity[n_forces:] = self._bodies.inverse @ -maps.offset[n_forces : len(x)]
        multiply(maps.indptr, maps.indices, maps.linear, self._free_velocity, maps.offset, self._q)
        self._best[n_forces:] = 0.0

    def advance(self, goal: float, most: int, control: Floats) -> int:
        self.error, done, self.offset_norm = sweep(*self._arrays, control, self.error, goal, most)
        self.count += done
        return done

    def best(self) -> Floats:
        return self._best + self._free_velocity

    def solve(self, run: SparseRun, factorisation: float = 0.0) -> None:
        """Go on for the sure part of the budget, and for the rest while their rate promises to reach the goal."""
        run.begin_iteration()
        goal, (sure, most) = first_goal(run.verifier), self.budget(run.verifier.strict, factorisation)
        while self.count < most:
            before, window = self.error, max(self.count, sure // 2)
            done = self.advance(goal, min(window, most - self.count), run.control)
            run.inner_iterations += done
            if done == 0 and self.error > goal:  # they have overflowed, or been stopped
                return
            run.candidate = self.best()
            if run.observer:
                run.observer.reach(run.candidate, self.error**2 / 2)
            run.check()
            if self.error <= goal:
                if run.offer(run.candidate) or self.error <= _LEAST_GOAL:
                    return
                goal = max(self.error / 10, _LEAST_GOAL)
            elif self.count >= sure:
                promised = (most - self.count) / window * math.log(before / self.error)
                if promised < math.log(self.error / goal):
                    return


def first_goal(verifier: Verifier) -> float:
    return _STRICT_GOAL if verifier.strict else max(verifier.tolerance, _LEAST_GOAL)
