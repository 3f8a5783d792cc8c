"""From the user's cone entries to primitive blocks. A new entry type is one function and one line of `_EXPANSIONS`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gsoccp.arrays import Floats, Integers
from gsoccp.cones.product import COULOMB, INTERVAL, LOWER, MU, SOC, UPPER, Cones
from gsoccp.schema.cones import Box, Coulomb, Soc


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


def lay_out(entries: Sequence[Any]) -> tuple[Layout, Integers]:
    """The whole product, and for each block the entry that it came from."""
    parts = [_repeat(_EXPANSIONS[entry.type](entry), getattr(entry, "count", 1)) for entry in entries]
    return _join(parts), np.arange(len(parts)).repeat([len(part.kind) for part in parts])


def _blocks(kind: int, count: int, size: int, lower: Any = 0.0, upper: Any = np.inf, mu: Any = 1.0) -> Layout:
    constants = np.empty((count, 3))
    constants[:, LOWER], constants[:, UPPER], constants[:, MU] = lower, upper, mu
    return Layout(np.full(count, kind), np.full(count, size), constants, np.arange(count * size), np.ones(count * size))


def _join(parts: Sequence[Layout]) -> Layout:
    if len(parts) == 1:
        return parts[0]
    joined = Layout(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    rows = np.array([len(part.weights) for part in parts])
    return joined._replace(user_rows=joined.user_rows + (rows.cumsum() - rows).repeat(rows))


def _repeat(one: Layout, count: int) -> Layout:
    if count == 1:
        return one
    kind, size, weights = (np.tile(array, count) for array in (one.kind, one.size, one.weights))
    user_rows = np.add.outer(np.arange(count) * len(one.weights), one.user_rows).ravel()
    return Layout(kind, size, np.tile(one.constants, (count, 1)), user_rows, weights)  # type: ignore[arg-type]


def _soc(entry: Soc) -> Layout:
    if entry.weights is None:
        return _blocks(SOC if entry.dim > 1 else INTERVAL, 1, entry.dim)
    weights = np.abs(np.append(1.0, entry.weights))
    inside, free = np.flatnonzero(weights), np.flatnonzero(weights == 0)
    cone = _blocks(SOC if len(inside) > 1 else INTERVAL, 1, len(inside))._replace(weights=weights[inside])
    return _join([cone, _blocks(INTERVAL, len(free), 1, -np.inf)])._replace(user_rows=np.append(inside, free))


def _box(entry: Box) -> Layout:
    return _blocks(INTERVAL, entry.dim, 1, *entry.bounds())


def _coulomb(entry: Coulomb) -> Layout:
    return _blocks(COULOMB, len(entry.mu), entry.dim, mu=entry.mu)


_EXPANSIONS: dict[str, Callable[[Any], Layout]] = {
    "soc": _soc,
    "nonneg": lambda entry: _blocks(INTERVAL, entry.dim, 1),
    "free": lambda entry: _blocks(INTERVAL, entry.dim, 1, -np.inf),
    "zero": lambda entry: _blocks(INTERVAL, entry.dim, 1, upper=0.0),
    "box": _box,
    "coulomb": _coulomb,
}
