"""The cones of one row: a half-line, the line and the origin."""

import math
from typing import Literal

from gsoccp.cones.entries.repeated import Repeated
from gsoccp.cones.layout import Layout, blocks
from gsoccp.cones.product import INTERVAL


class Nonneg(Repeated):
    """G ≥ 0 and F ≥ 0."""

    type: Literal["nonneg"]

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1)


class Free(Repeated):
    """G is anything, and F = 0."""

    type: Literal["free"]

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1, lower=-math.inf)


class Zero(Repeated):
    """G = 0, and F is anything."""

    type: Literal["zero"]

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1, upper=0.0)
