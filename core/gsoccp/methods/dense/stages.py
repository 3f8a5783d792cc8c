"""The stages of the dense cascade. Each picks a point, may follow a homotopy from it, and then descends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle

# Where a stage begins. All but the first are random points: near the origin, in units of the problem's constants or of
# the start; between the bounds, where a variable has two; and near the best point so far, in units of that point.
AT_START, IN_PROBLEM_UNITS, IN_START_UNITS, WITHIN_BOUNDS, NEAR_BEST = range(5)


class DenseStage(NamedTuple):
    name: str
    begins: int
    spread: float = 0.0  # how many units away a random point may be
    F_weight: float = 0.0  # in the homotopy's starting map G' + F_weight·F'; with 0 there is no homotopy
    smoothing: float = 0.5  # as a share of Φ's root mean square


@bundle
class Stages(NamedTuple):
    """The columns of a table of stages, as kernels read it."""

    begins: Integers
    spread: Floats
    F_weight: Floats
    smoothing: Floats


def _columns(stages: Sequence[DenseStage]) -> Stages:
    _, begins, *numbers = zip(*stages, strict=True)
    return Stages(np.array(begins), *(np.array(column, float) for column in numbers))


_FROM_THE_START = (
    DenseStage("descent", AT_START),  # solves nearly all problems
    DenseStage("homotopy", AT_START, F_weight=1e-3),  # passes stationary points, as in bimatrix games
)
_RESTARTS = (
    DenseStage("restart 1", IN_PROBLEM_UNITS, 3),  # for a start in the wrong units
    DenseStage("restart 2", NEAR_BEST, 1, smoothing=0),  # out of a valley that the smoothing made
    DenseStage("restart 3", WITHIN_BOUNDS, 9),
    DenseStage("restart 4", IN_PROBLEM_UNITS, 9, F_weight=1),  # for a G that says little of x
    DenseStage("restart 5", IN_PROBLEM_UNITS, 27),
    DenseStage("restart 6", IN_PROBLEM_UNITS, 1),
    DenseStage("restart 7", IN_PROBLEM_UNITS, 0.3, F_weight=1e-3),  # from where a model is usually tame
    DenseStage("restart 8", IN_START_UNITS, 12),  # off a plateau, where the problem's units mislead
    DenseStage("restart 9", NEAR_BEST, 8, smoothing=0),
    DenseStage("restart 10", WITHIN_BOUNDS, 9),
    DenseStage("restart 11", IN_PROBLEM_UNITS, 9, F_weight=1),
    DenseStage("restart 12", IN_START_UNITS, 2000),
    DenseStage("restart 13", NEAR_BEST, 100, smoothing=0),
)
FIRST_RESTART = len(_FROM_THE_START)
CASCADE = _columns(_FROM_THE_START + _RESTARTS)
NAMES = [stage.name for stage in _FROM_THE_START + _RESTARTS]
REFINEMENT = _columns([DenseStage("Newton", AT_START, smoothing=0)])
