"""Scales for the sides of a problem (F's or G's rows of one block) and for its variables.

G decides the variables' scales, so that for G(x) = x what remains is a two-sided scaling of F's Jacobian by blocks.
Both sides move by square roots at once (Ruiz, 2001), which keeps a symmetric or skew matrix so.
"""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.jit import inline, kernel

_SWEEPS = 5
# The rows of the work table: sums and counts by column, for G and for F.
_G_SUM, _G_COUNT, _F_SUM, _F_COUNT = range(4)


def balance(indptr: Indices, indices: Indices, jacobian: Floats, sides: Indices) -> tuple[Floats, Floats]:
    """The scales of the sides and of the variables.

    Means of 16th roots, which are nearly geometric but ignore noise, first undo the units. 2-norms then finish.
    """
    n = (len(indptr) - 1) // 2
    side_scale, column_scale, work = np.ones(len(sides) - 1), np.ones(n), np.empty((4, n))
    roots = np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.abs(jacobian)))))  # several times quicker than a power
    _sweep(indptr, indices, roots, sides, 1.0, side_scale, column_scale, work)
    side_scale, column_scale = side_scale**16, column_scale**16
    scaled = jacobian * side_scale.repeat(indptr[sides[1:]] - indptr[sides[:-1]]) * column_scale[indices]
    side_squares, column_squares = np.ones(len(side_scale)), np.ones(n)
    _sweep(indptr, indices, scaled * scaled, sides, 0.0, side_squares, column_squares, work)
    return side_scale * np.sqrt(side_squares), column_scale * np.sqrt(column_squares)


def keep_units(indptr: Indices, indices: Indices, jacobian: Floats, sides: Indices, x: Floats) -> tuple[Floats, Floats]:
    """Scales that only shrink what is large: a modeller's own units may say more than a Jacobian that is mostly 0."""
    column_scale, largest = np.maximum(np.abs(x), 1.0), np.ones(len(sides) - 1)
    side_of = np.arange(len(largest)).repeat(indptr[sides[1:]] - indptr[sides[:-1]])
    np.maximum.at(largest, side_of, np.abs(jacobian) * column_scale[indices])
    return 1 / largest, column_scale


@inline
def _level(total: float, count: float) -> float:
    return total / max(count, 1.0) if 0 < total < math.inf else 1.0


@kernel
def _sweep(
    indptr: Indices, indices: Indices, sizes: Floats, sides: Indices, mean: float, scale: Floats, columns: Floats,
    work: Floats,
) -> None:  # fmt: skip
    """Bring the sums of `sizes` along rows and columns towards 1, or their means if `mean` is 1."""
    blocks = len(scale) // 2
    for sweep in range(_SWEEPS + 1):
        for j in range(len(columns)):
            work[_G_SUM, j] = work[_G_COUNT, j] = work[_F_SUM, j] = work[_F_COUNT, j] = 0.0
        for side in range(len(scale)):
            total, count = (_F_SUM, _F_COUNT) if side < blocks else (_G_SUM, _G_COUNT)
            for entry in range(indptr[sides[side]], indptr[sides[side + 1]]):
                work[total, indices[entry]] += sizes[entry] * scale[side]
                work[count, indices[entry]] += mean * (sizes[entry] > 0)
        for j in range(len(columns)):
            in_F = _level(work[_F_SUM, j], work[_F_COUNT, j])
            columns[j] = 1 / (_level(work[_G_SUM, j], work[_G_COUNT, j]) if work[_G_SUM, j] > 0 else in_F)
            work[_F_SUM, j] = in_F * columns[j] if work[_F_SUM, j] > 0 else 1.0
        if sweep == _SWEEPS:
            return
        for side in range(len(scale)):
            size = excess = entries = 0.0
            for entry in range(indptr[sides[side]], indptr[sides[side + 1]]):
                term = sizes[entry] * columns[indices[entry]] * scale[side]
                size, excess, entries = size + term, excess + term * work[_F_SUM, indices[entry]], entries + (term > 0)
            level = _level(size, entries if mean else float(sides[side + 1] - sides[side]))
            if side < blocks:
                scale[side] /= math.sqrt(level)
            elif 0 < excess < math.inf:
                scale[side] *= math.sqrt(excess / size) / level
