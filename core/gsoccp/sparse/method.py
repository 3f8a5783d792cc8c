"""`auto` for large problems and for contact: a cascade of the interior point and proximal point methods."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from gsoccp.arrays import Floats, Integers
from gsoccp.control import (
    CANCELLED,
    CONVERGED,
    EVALUATION_ERROR,
    PAUSE,
    RUNNING,
    SMALL_STEP,
    TIME_LIMIT,
    interruption,
    now,
)
from gsoccp.model.domain import move_into_domain, variable_bounds
from gsoccp.model.maps import new_point
from gsoccp.model.model import Model
from gsoccp.runs import Ends
from gsoccp.schema.options import Options
from gsoccp.sparse.interior import follow_central_path
from gsoccp.sparse.proximal import Plan, iterate_proximally
from gsoccp.sparse.run import Run, Stop
from gsoccp.sparse.scaled import ScaledModel, State
from gsoccp.verdict.judge import Judge

_RANDOM, _GIVEN, _NATURAL = range(3)
_REFINEMENT_ITERATIONS = 20

Stage = Callable[[Run, ScaledModel, State], None]


def _proximal(*settings: float, **named: float) -> Stage:
    return functools.partial(iterate_proximally, plan=Plan(*settings, **named))  # type: ignore[arg-type]


_NEWTON = _proximal(12, rho=1e-8, power=0, tangential_power=0)


class SparseMethod:
    auxiliaries = 0

    def __init__(self, model: Model, options: Options, judge: Judge) -> None:
        assert options.max_iterations is not None
        self._model, self._judge, self._most_iterations = model, judge, options.max_iterations

    @functools.cached_property
    def _scaled(self) -> ScaledModel:
        return ScaledModel(self._model)

    def name_auxiliary(self, row: Floats) -> None:
        return None

    def run(self, starts: Floats, origins: Integers, control: Floats, ends: Ends) -> int:
        for row, (x, origin) in enumerate(zip(starts, origins, strict=True)):
            if row > 0 and (now() >= control[PAUSE] or interruption(control) != RUNNING):
                return row
            run = Run(self._judge, x.copy(), self._most_iterations, control)
            if origin == _GIVEN:
                run.offer(run.x)
            reason = CONVERGED if run.solved else self._cascade(run, self._stages(origin))
            ends.x[row], ends.merit[row], ends.stop_reason[row] = run.x, run.residual**2 / 2, reason
            ends.counters[row] = run.iterations, run.evaluations, 0, 0
            if reason in (CANCELLED, TIME_LIMIT):
                return row + 1
        return len(starts)

    def refine(self, x: Floats, control: Floats) -> Floats:
        """A few Newton steps from x."""
        run = Run(self._judge, x.copy(), _REFINEMENT_ITERATIONS, control)
        self._cascade(run, iter([(_NEWTON, False)]))
        return run.x

    def refine_each(self, points: Floats, control: Floats) -> Floats:
        return np.array([self.refine(x, control) for x in points]).reshape(points.shape)

    def _stages(self, origin: int) -> Iterator[tuple[Stage, bool]]:
        """Each stage, and whether it goes on from the best point of the one before, and not from the start."""
        if self._model.has_contacts:
            yield _proximal(600), False
            return
        if origin == _GIVEN:
            yield _NEWTON, False
        yield follow_central_path, False
        yield _NEWTON, True
        yield _proximal(100, power=0.5), False

    def _cascade(self, run: Run, stages: Iterator[tuple[Stage, bool]]) -> int:
        with np.errstate(all="ignore"):
            start = x = self._defined(run.x)
            if start is None:
                return EVALUATION_ERROR
            try:
                for stage, goes_on in stages:
                    if (state := self._scaled.enter(x if goes_on else start)) is not None:
                        run.observe(self._scaled, state)
                        stage(run, self._scaled, state)
                    x = run.end_stage()
                    if run.solved:
                        break
                    run.check()
                reason = SMALL_STEP
            except Stop as stop:
                run.end_stage()
                reason = stop.reason
        return CONVERGED if run.solved else reason

    def _defined(self, x: Floats) -> Floats | None:
        """x, moved if need be to where F and G are defined."""
        maps, x = self._model.maps, x.copy()
        if self._model.affine:
            return x
        bounds = variable_bounds(maps, self._model.cones)
        return x if move_into_domain(maps, bounds, x, new_point(maps), np.empty(len(x))) else None
