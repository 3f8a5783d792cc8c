"""The kernel that evaluates F and G over a grid in the plane."""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import kernel
from gsoccp.model.maps import Maps, Point, evaluate


@kernel
def evaluate_grid(maps: Maps, x1: Floats, x2: Floats, x: Floats, point: Point, values: Floats) -> None:
    """values[row, j, i] is the map's row at (x1[i], x2[j]), or NaN if any row is undefined there."""
    for j in range(len(x2)):
        for i in range(len(x1)):
            x[0], x[1] = x1[i], x2[j]
            defined = evaluate(maps, x, point)
            for row in range(len(values)):
                values[row, j, i] = point.values[row] if defined else math.nan
