"""Regular solutions that this call has already polished. Most starts end beside one, and would only find it again.

Such a solution is the correctly rounded one, whichever start it came from, so an answer does not depend on the split.
"""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inner
from gsoccp.newton.polish import Polish
from gsoccp.newton.sizes import NOISE

_MOST = 8


@bundle
class Known(NamedTuple):
    """The last row is for the point in hand."""

    x: Floats
    size: Floats  # what a distance from x is a share of
    slack: Floats  # the distance that is only rounding
    error: Floats


def new_known(n: int, dense: bool) -> Known:
    rows = 1 + _MOST * dense
    return Known(np.empty((rows, n)), np.empty((rows, n)), np.empty((rows, n)), np.empty(rows))


@inner
def note(known: Known, row: int, polish: Polish, error: float) -> bool:
    """Keep the polish's point. True if no step changes it in any bit, and none of its entries is mere rounding."""
    x, sizes, exact = polish.line.x, polish.line.sizes, True
    for j in range(len(x)):
        noise = abs(x[j]) <= NOISE * sizes.length[j]
        known.x[row, j], known.slack[row, j] = x[j], polish.level * sizes.length[j]
        known.size[row, j] = sizes.length[j] if noise and sizes.unanchored[j] else sizes.reach[j]
        exact &= x[j] == 0 if noise else x[j] + polish.step[j] == x[j]
    known.error[row] = error
    return exact


@inner
def distance(known: Known, row: int, x: Floats) -> float:
    largest = 0.0
    for j in range(len(x)):
        gap = abs(x[j] - known.x[row, j]) - known.slack[row, j]
        largest = max(largest, gap / known.size[row, j] if gap > 0 else 0.0)
    return largest
