"""The stages of the dense cascade. Each picks a point, may follow a homotopy from it, and then descends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle

# Where a stage begins. All but the first are random points, `spread` times these lengths from the origin or the best.
AT_START, AT_OWN_LENGTHS, WITHIN_BOUNDS, AT_START_LENGTHS, NEAR_BEST = range(5)


class Stage(NamedTuple):
    name: str
    begins: int
    spread: float = 0.0
    F_weight: float = 0.0  # in the homotopy's starting map G' + F_weight·F'; with 0 there is no homotopy
    smoothing: float = 0.5  # as a share of Φ's root mean square


@bundle
class Stages(NamedTuple):
    """The columns of a table of stages, as kernels read it."""

    begins: Integers
    spread: Floats
    F_weight: Floats
    smoothing: Floats


def _columns(stages: Sequence[Stage]) -> Stages:
    _, begins, *numbers = zip(*stages, strict=True)
    return Stages(np.array(begins), *(np.array(column, float) for column in numbers))


_FROM_THE_START = (
    Stage("descent", AT_START),  # solves nearly all problems
    Stage("homotopy", AT_START, F_weight=1e-3),  # passes stationary points, as in bimatrix games
)
_RESTARTS = (
    Stage("restart 1", AT_OWN_LENGTHS, 3),  # for a start in the wrong units
    Stage("restart 2", NEAR_BEST, 1, smoothing=0),  # out of a valley that the smoothing made
    Stage("restart 3", WITHIN_BOUNDS, 9),
    Stage("restart 4", AT_OWN_LENGTHS, 9, F_weight=1),  # for a G that says little of x
    Stage("restart 5", AT_OWN_LENGTHS, 27),
    Stage("restart 6", NEAR_BEST, 2, smoothing=0),
    Stage("restart 7", AT_OWN_LENGTHS, 1),
    Stage("restart 8", AT_OWN_LENGTHS, 1, F_weight=1e-3),
    Stage("restart 9", AT_START_LENGTHS, 12),  # off a plateau, where the problem's units mislead
    Stage("restart 10", NEAR_BEST, 8, smoothing=0),
    Stage("restart 11", WITHIN_BOUNDS, 9),
    Stage("restart 12", AT_OWN_LENGTHS, 9, F_weight=1),
    Stage("restart 13", AT_START_LENGTHS, 2000),
    Stage("restart 14", NEAR_BEST, 100, smoothing=0),
)
FIRST_RESTART = len(_FROM_THE_START)
CASCADE = _columns(_FROM_THE_START + _RESTARTS)
NAMES = [stage.name for stage in _FROM_THE_START + _RESTARTS]
REFINEMENT = _columns([Stage("Newton", AT_START, smoothing=0)])
