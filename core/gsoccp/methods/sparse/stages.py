"""The sparse cascade for problems without contacts."""

from collections.abc import Iterator
from functools import partial

from gsoccp.methods.sparse.interior import follow_central_path
from gsoccp.methods.sparse.least_squares import descend
from gsoccp.methods.sparse.proximal import Plan
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.stage import FINISH, LOCAL, Stage, scaled
from gsoccp.model.model import Model
from gsoccp.newton.ends import GIVEN

# A start that has taken this many iterations is chasing a solution at infinity.
_LAST_STAGE_BEGINS = 500

_INTERIOR = Stage("the interior point method, for monotone problems", scaled(follow_central_path), "start"), FINISH
_RESCALED = Stage("the same in new scales, which a nonlinear problem outlives", scaled(follow_central_path), "onward")
_RETRIES = (
    Stage("a path from far inside, to a far solution", scaled(partial(follow_central_path, margin=1e6)), "start"),
    FINISH,
    Stage("proximal steps from a jam", scaled(Plan(patience=30, rho=1e-4, powers=((0.25, 0),), leniency=2)), "onward"),
    Stage("smoothing Newton, which needs no monotonicity", scaled(Plan(patience=30, rho=1e-7, leniency=1)), "start"),
    Stage("short proximal steps", scaled(Plan(patience=60, powers=((0.5, 0),), leniency=2)), "start"),
    Stage("Levenberg-Marquardt, where the Jacobian lacks rank", scaled(descend), "start"),
    FINISH,
)
_FROM_ORIGIN = Stage("a cold start, if the given one misleads", scaled(follow_central_path), "origin"), FINISH


class GeneralStages:
    def __init__(self, model: Model) -> None:
        self._affine = model.affine

    def __call__(self, run: Run, origin: int) -> Iterator[Stage]:
        cold = *_INTERIOR, *(() if self._affine else 3 * (_RESCALED, FINISH)), *_RETRIES
        for stage in (LOCAL, *cold, *_FROM_ORIGIN) if origin == GIVEN else cold:
            if run.iterations < _LAST_STAGE_BEGINS:
                yield stage

    def finish(self, run: Run) -> None:
        """Nothing is left to do with a solution."""
