"""Auxiliary variables that suit given values of F and G, so that a start at a solution has zero merit."""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.paper.layout import PaperCones

# Without a bound, a G that is only rounding noise could be stretched to fit F.
LARGEST_MULTIPLIER = 1e6


class Side(NamedTuple):
    multiplier: Floats
    misfit: Floats  # the least value


class Fit:
    """Every array has a row per start. F and G have unit weights and a column per row of a cone; the rest, per cone."""

    def __init__(self, layout: PaperCones, values: Floats) -> None:
        self._layout = layout
        self._firsts = np.searchsorted(layout.rows, layout.heads)
        all_F, all_G = values[:, : layout.n], values[:, layout.n :]
        self.F, self.G = all_F[:, layout.rows], all_G[:, layout.rows]
        self.AF, self.AG = layout.signs * self.F, layout.signs * self.G
        self.weightless_G = all_G[:, layout.weightless]
        self.slacks = {
            "z": np.maximum(self.dot(self.G, self.AG) / 2, 0),
            "y": np.maximum(all_G[:, layout.heads], 0),
            "w": np.maximum(self.dot(self.F, self.AF) / 2, 0),
            "s": np.maximum(all_F[:, layout.heads], 0),
        }

    def dot(self, a: Floats, b: Floats) -> Floats:
        return np.add.reduceat(a * b, self._firsts, axis=1)

    def side_f(self) -> Side:
        """The λ ≥ 0 with the least ‖F - λAG‖² + (λz)², in the user's weights."""
        return self._side(self.F, self.AG, self._layout.weights**2, self.slacks["z"])

    def side_g(self) -> Side:
        """The ξ ≥ 0 with the least ‖G - ξĀF‖² + (ξw)²."""
        return self._side(self.G, self.AF, self._layout.weights**-2, self.slacks["w"])

    def outside(self, v: Floats) -> Floats:
        """What the slacks leave of (½vᵀAv - z)² + (v_1 - y)²."""
        half_vAv = self.dot(v, self._layout.signs * v) / 2
        return np.minimum(half_vAv, 0) ** 2 + np.minimum(v[:, self._firsts], 0) ** 2

    def _side(self, target: Floats, along: Floats, metric: Floats, slack: Floats) -> Side:
        best = self.dot(target, metric * along) / (self.dot(along, metric * along) + slack**2)
        multiplier = np.clip(np.nan_to_num(best), 0, LARGEST_MULTIPLIER)
        rest = target - multiplier[:, self._layout.owners] * along
        return Side(multiplier, self.dot(rest, metric * rest) + (multiplier * slack) ** 2)
