"""Where each start begins. Start i depends on the seed and i alone, so a job can be split anywhere."""

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.jit import inline, kernel
from gsoccp.newton.ends import GIVEN, NATURAL, RANDOM
from gsoccp.schema.options import Options

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def plan_starts(options: Options, n: int, first: int, count: int) -> tuple[Floats, Integers]:
    """Starts `first` onwards, a row each, and where each came from."""
    starts, origins = np.empty((count, n)), np.full(count, RANDOM)
    _draw(options.seed % (2**63 - 25), first, *options.box(n), starts)
    given = options.points()
    if first < len(given):
        mine = given[first : first + count]
        starts[: len(mine)], origins[: len(mine)] = mine, GIVEN
    elif first == 0 and count > 0 and options.stop == "first_solution":
        starts[0], origins[0] = 0.0, NATURAL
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
