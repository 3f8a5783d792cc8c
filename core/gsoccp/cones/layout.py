"""How the user's rows fall into primitive blocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.cones.product import LOWER, MU, UPPER, Cones

PerBlock = float | Floats


class Layout(NamedTuple):
    """Primitive blocks in a row, and for each of their rows the user's row and its weight."""

    kind: Integers
    size: Integers
    constants: Floats
    user_rows: Integers
    weights: Floats

    def cones(self) -> Cones:
        start = np.zeros(len(self.size) + 1, np.uint32)
        start[1:] = self.size.cumsum()
        return Cones(self.kind.astype(np.uint32), start, self.constants)

    def repeated(self, count: int) -> "Layout":
        if count == 1:
            return self
        user_rows = np.add.outer(np.arange(count) * len(self.weights), self.user_rows).ravel()
        kind, size, constants = (
            np.tile(self.kind, count),
            np.tile(self.size, count),
            np.tile(self.constants, (count, 1)),
        )
        return Layout(kind, size, constants, user_rows, np.tile(self.weights, count))


def blocks(kind: int, count: int, size: int, lower: PerBlock = 0, upper: PerBlock = np.inf, mu: PerBlock = 1) -> Layout:
    """`count` blocks of `size` rows each, in the user's order and with unit weights."""
    constants = np.empty((count, 3))
    constants[:, LOWER], constants[:, UPPER], constants[:, MU] = lower, upper, mu
    return Layout(np.full(count, kind), np.full(count, size), constants, np.arange(count * size), np.ones(count * size))


def join(parts: Sequence[Layout]) -> Layout:
    if len(parts) == 1:
        return parts[0]
    joined = Layout(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    rows = np.array([len(part.weights) for part in parts])
    return joined._replace(user_rows=joined.user_rows + (rows.cumsum() - rows).repeat(rows))
