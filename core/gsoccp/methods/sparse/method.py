"""`auto` for large problems and for contact: a cascade of the interior point and proximal point methods."""

import functools
import math
from collections.abc import Callable

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import (
    CONVERGED,
    EVALUATION_ERROR,
    SMALL_STEP,
)
from gsoccp.cones.product import COULOMB
from gsoccp.methods.sparse.condensed import scale_model
from gsoccp.methods.sparse.interior import follow_central_path
from gsoccp.methods.sparse.isolation import free_direction
from gsoccp.methods.sparse.least_squares import descend
from gsoccp.methods.sparse.proximal import Plan
from gsoccp.methods.sparse.run import Run, Stop
from gsoccp.methods.sparse.scaled import ScaledModel, State
from gsoccp.model.domain import move_into_domain, variable_bounds
from gsoccp.model.maps import new_point
from gsoccp.model.model import Model
from gsoccp.newton.ends import GIVEN, RANDOM, Ends
from gsoccp.verdict.judge import Decisions, Judge

_REFINEMENT_ITERATIONS = 20
# Without friction, a start that has taken this many iterations is chasing a solution at infinity.
_LAST_STAGE_BEGINS = 500

# Where a stage begins: at the start, at the best point of the stage before, or at 0.
_START, _ONWARD, _ORIGIN = range(3)
_Stages = list[tuple[Callable[[Run, ScaledModel, State], None], int]]

_NEWTON = Plan(patience=5, rho=1e-7, smoothing=0, leniency=2)
_LOCAL: _Stages = [(_NEWTON, _START)]
_INTERIOR: _Stages = [(follow_central_path, _START), (_NEWTON, _ONWARD)]
# From far away, a nonlinear problem outlives the scales taken at the start, and each stage takes new ones.
_RESCALED: _Stages = [(stage, _ONWARD) for stage, _ in 3 * _INTERIOR]
_RETRIES: _Stages = [
    (functools.partial(follow_central_path, margin=1e6), _START),
    (_NEWTON, _ONWARD),
    (Plan(patience=30, rho=1e-4, powers=((0.25, 0),), leniency=2), _ONWARD),
    (Plan(patience=30, rho=1e-7, leniency=1), _START),
    (Plan(patience=60, powers=((0.5, 0),), leniency=2), _START),
    (descend, _START),
    (_NEWTON, _ONWARD),
]
_FROM_ORIGIN: _Stages = [(follow_central_path, _ORIGIN), (_NEWTON, _ONWARD)]

# From the quickest on large heaps of bodies to the surest on a few wedged ones.
_FRICTION = ((0.65, 0.15), (0.6, 0.3), (0.5, 0.9), (0.5, 0.5))
_CONTACT: _Stages = [(Plan(patience=400, powers=_FRICTION), _START), (_NEWTON, _ONWARD)]
_WARM_CONTACT: _Stages = [*_LOCAL, (Plan(patience=60, rho=1e-3, powers=_FRICTION, smoothing=0.3), _ONWARD)]
_INTERIOR_CONTACT: _Stages = [*_FROM_ORIGIN, (Plan(patience=1500, rho=1e-3, powers=_FRICTION), _ONWARD)]
# Newton's method alone tends to solve this many contacts from 0, in a third of the iterations.
_FEW_CONTACTS = 10
# The interior point method takes fewer factorisations and more of all else, so it leads where the factors are large.
_COSTLY_FILL, _COSTLY_FILL_PER_ROW = 500_000, 50


class SparseMethod:
    def __init__(self, model: Model, judge: Judge) -> None:
        self._model, self._judge = model, judge

    @functools.cached_property
    def _scaled(self) -> ScaledModel:
        return scale_model(self._model)

    def run(self, x: Floats, origin: int, control: Floats, end: Ends, iterations: int) -> Decisions:
        """Run one start, fill the first row of `end`, and return the verdict on it."""
        run = Run(self._judge, x.copy(), iterations, control)
        if origin == GIVEN:
            run.offer(run.x)
        reason = CONVERGED if run.solved else self._cascade(run, self._stages(origin))
        decision = run.decision()
        end.x[0], end.merit[0] = decision.x[0], decision.residual[0] ** 2 / 2
        end.stop_reason[0] = CONVERGED if decision.solved[0] else reason
        end.counters[0] = run.iterations, run.evaluations, 0, 0
        return decision

    def refine(self, x: Floats, control: Floats) -> Floats:
        """A few Newton steps from x."""
        run = Run(self._judge, x.copy(), _REFINEMENT_ITERATIONS, control)
        self._cascade(run, _LOCAL)
        return run.x

    def is_isolated(self, x: Floats, control: Floats) -> bool | None:
        """Whether the solution x has no other next to it. None if that cannot be told from one factorisation."""
        with np.errstate(all="ignore"):
            state = self._scaled.enter(x)
            drift = None if state is None else free_direction(self._scaled, state, control)
            if state is None or drift is None:
                return None
            if not drift.any():
                return True
            nearby = self._scaled.user_point(state.y + drift)
        return False if self._judge.accepts(nearby) else None

    def _stages(self, origin: int) -> _Stages:
        """A random start gets the short list, since the next start serves as its retry."""
        if not self._model.has_contacts:
            stages = _INTERIOR + ([] if self._model.affine else _RESCALED) + _RETRIES
            return _LOCAL + stages + _FROM_ORIGIN if origin == GIVEN else stages
        if origin == RANDOM:
            return _CONTACT
        costly = self._scaled.newton.solver.fill > max(_COSTLY_FILL, _COSTLY_FILL_PER_ROW * self._model.n)
        cold = _INTERIOR_CONTACT + _CONTACT if costly else _CONTACT + _INTERIOR_CONTACT
        if origin == GIVEN:
            return _WARM_CONTACT + cold
        return _LOCAL + cold if np.count_nonzero(self._model.cones.kind == COULOMB) <= _FEW_CONTACTS else cold

    def _cascade(self, run: Run, stages: _Stages) -> int:
        with np.errstate(all="ignore"):
            reason = self._try_in_turn(run, stages)
            if run.solved and not run.polished:
                self._try_in_turn(run, _LOCAL)
            if run.solved and self._scaled.bodies.any() and (state := self._scaled.enter(run.x)):
                run.offer(self._scaled.user_point(self._scaled.settle(state, run.control)), preferred=True)
        return CONVERGED if run.solved else reason

    def _try_in_turn(self, run: Run, stages: _Stages) -> int:
        start = onward = self._defined(run.x)
        if start is None or onward is None:
            return EVALUATION_ERROR
        for stage, beginning in stages:
            try:
                if state := self._scaled.enter((start, onward, 0 * start)[beginning]):
                    run.observe(self._scaled, state)
                    stage(run, self._scaled, state)
                run.check()
            except Stop as stop:
                return stop.reason
            finally:
                onward = run.end_stage()
            if run.solved or (run.iterations >= _LAST_STAGE_BEGINS and not self._model.has_contacts):
                break
        return SMALL_STEP if run.residual < math.inf else EVALUATION_ERROR

    def _defined(self, x: Floats) -> Floats | None:
        """x, moved if need be to where F and G are defined."""
        maps, x = self._model.maps, x.copy()
        if self._model.affine:
            return x
        bounds = variable_bounds(maps, self._model.cones)
        return x if move_into_domain(maps, bounds, x, new_point(maps), np.empty(len(x))) else None
