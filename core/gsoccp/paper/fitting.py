"""Auxiliary variables that suit given values of F and G, so that a start at a solution has zero merit."""

import numpy as np

from gsoccp.arrays import Floats
from gsoccp.paper.layout import Layout

# Only the multiplier of the side that r switches off comes near this, when the other map is rounding noise.
LARGEST_MULTIPLIER = 1e6


class Fit:
    """Every array has a row per start. F and G have unit weights and a column per row of a cone; the rest, per cone."""

    def __init__(self, layout: Layout, values: Floats) -> None:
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

    def r(self) -> Floats:
        """1 where G is the larger. At a solution the smaller map is a multiple of the larger one, reflected by A."""
        return (self.dot(self.G, self.G) >= self.dot(self.F, self.F)).astype(np.float64)

    def multiplier_of_f(self) -> Floats:
        """The λ ≥ 0 with the least ‖F - λAG‖² + (λz)², in the user's weights."""
        return self._multiplier(self.F, self.AG, self._layout.weights**2, self.slacks["z"])

    def multiplier_of_g(self) -> Floats:
        """The ξ ≥ 0 with the least ‖G - ξĀF‖² + (ξw)²."""
        return self._multiplier(self.G, self.AF, self._layout.weights**-2, self.slacks["w"])

    def _multiplier(self, target: Floats, along: Floats, metric: Floats, slack: Floats) -> Floats:
        best = self.dot(target, metric * along) / (self.dot(along, metric * along) + slack**2)
        return np.clip(np.nan_to_num(best), 0, LARGEST_MULTIPLIER)
