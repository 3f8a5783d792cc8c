"""Whether a solution can move: a proximal step towards a nearby point goes only where nothing holds it."""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.methods.sparse.scaled import ScaledModel, State

_RHO = 1e-10
_PUSH = 1e-4
# A motion below this share of the push is a stiff direction giving way.
_LEAST_SHARE = 1e-3


def free_direction(model: ScaledModel, state: State, control: Floats) -> Floats | None:
    """A small step in the null space of the Newton matrix; zeros if it has none, and None if the solve fails."""
    model.error(state)  # leaves the slopes at the solution
    rho = np.full(model.n, _RHO)
    model.newton.factor(state.jacobian, model.ones, rho, model.zeros, control)
    # Pushing each variable by a share of itself keeps a lightly loaded block on its own face of the cone.
    push = _PUSH * np.sin(np.arange(1, model.n + 1) ** 2.0) * np.abs(state.y)
    step = model.newton.solve(rho * push)
    if step is None:
        return None
    return step * (np.abs(step).max() > _LEAST_SHARE * np.abs(push).max())
