"""Where each start begins. Start i depends on the seed and i alone, so a job can be split anywhere."""

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.jit import inline, kernel
from gsoccp.model.model import Model
from gsoccp.newton.ends import GIVEN, NATURAL, RANDOM
from gsoccp.schema.options import Options
from gsoccp.work.given_points import placed, with_multipliers

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Starts:
    """The `x0` points, then random ones. What a point leaves out is as it would be without that point."""

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._seed = model, options.seed % (2**63 - 25)
        self._box = options.box(model.n, model.labels.declared)
        self._given = np.empty((0, model.n)) if options.x0 is None else placed(model, options.x0, "options.x0")
        self._origin_first = options.starts_at_origin(model.n, model.has_contacts)

    @property
    def size(self) -> Floats:
        """The largest magnitude that each variable may start with."""
        return np.fmax.reduce(np.abs([*self._box, *self._given]))

    def plan(self, first: int, count: int) -> tuple[Floats, Integers]:
        """Starts `first` onwards, a row each, and where each came from."""
        starts, origins = np.empty((count, self._model.n)), np.full(count, RANDOM)
        _draw(self._seed, first, *self._box, starts)
        if first == 0 and count > 0 and self._origin_first:
            starts[0], origins[0] = 0.0, NATURAL
        if len(given := self._given[first : first + count]):
            missing, origins[: len(given)] = np.isnan(given), GIVEN
            np.copyto(starts[: len(given)], given, where=~missing)
            for row in np.flatnonzero(missing[:, self._model.labels.declared :].any(axis=1)):
                starts[row] = with_multipliers(self._model, starts[row], missing[row])
        return starts, origins


@inline
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * _MIX_1
    state = (state ^ (state >> np.uint64(27))) * _MIX_2
    return state ^ (state >> np.uint64(31))


@kernel
def _draw(seed: int, first: int, low: Floats, high: Floats, starts: Floats) -> None:
    stream = _mix(np.uint64(seed) + _GOLDEN)
    for k in range(len(starts)):
        state = _mix(stream + np.uint64(first + k) * _GOLDEN)
        for j in range(len(low)):
            state += _GOLDEN
            starts[k, j] = low[j] + (high[j] - low[j]) * ((_mix(state) >> np.uint64(11)) * 2.0**-53)
