"""The sparse cascade for problems with contacts."""

from collections.abc import Iterator

import numpy as np

from gsoccp.methods.sparse.interior import follow_central_path
from gsoccp.methods.sparse.proximal import Plan
from gsoccp.methods.sparse.run import Run
from gsoccp.methods.sparse.stage import FINISH, LOCAL, Stage, scaled
from gsoccp.model.model import Model
from gsoccp.newton.ends import GIVEN, RANDOM

# The gains' powers, from the quickest on large heaps of bodies to the surest on a few wedged ones.
_FRICTION = ((0.65, 0.15), (0.6, 0.3), (0.5, 0.9), (0.5, 0.5))
PROXIMAL = Stage("proximal point", scaled(Plan(patience=400, powers=_FRICTION)), "start"), FINISH
WARM = (
    LOCAL,
    Stage("short proximal steps", scaled(Plan(patience=60, rho=1e-3, powers=_FRICTION, smoothing=0.3)), "onward"),
)
INTERIOR = (
    Stage("interior point", scaled(follow_central_path), "origin"),
    FINISH,
    Stage("proximal point from a jam", scaled(Plan(patience=1500, rho=1e-3, powers=_FRICTION)), "onward"),
)
# Newton's method alone tends to solve this many contacts from 0, in a third of the iterations.
_FEW_CONTACTS = 10
# The interior point method takes fewer factorisations and more of all else, so it leads where the factors are large.
_COSTLY_FILL, _COSTLY_FILL_PER_ROW = 500_000, 50


class ContactStages:
    """Made once for a model. The next stage is asked for only when the last has failed."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def __call__(self, run: Run, origin: int) -> Iterator[Stage]:
        """A random start gets the short list, since the next start serves as its retry."""
        if origin == RANDOM:
            yield from PROXIMAL
            return
        if origin == GIVEN:
            yield from WARM
        elif np.count_nonzero(self._model.cones.contacts()) <= _FEW_CONTACTS:
            yield LOCAL
        costly = run.scaled().newton.solver.fill > max(_COSTLY_FILL, _COSTLY_FILL_PER_ROW * self._model.n)
        yield from INTERIOR + PROXIMAL if costly else PROXIMAL + INTERIOR

    def finish(self, run: Run) -> None:
        """Make the bodies' equations hold to rounding at a solution."""
        model = run.scaled()
        if model.bodies.any() and (state := model.enter(run.x)):
            run.offer(model.user_point(model.settle(state, run.control)), preferred=True)
