"""The variables of a derived problem as they are added, each with its row of F, its name and its cone."""

import re
from collections.abc import Iterable
from itertools import count, groupby
from typing import Literal

from gsoccp.expressions.graph import Graph
from gsoccp.expressions.names import can_be_written
from gsoccp.expressions.tokens import normal_form, stem_of
from gsoccp.schema.cones import Block
from gsoccp.schema.cones.interval import Free, Nonneg
from gsoccp.schema.cones.second_order import Soc

# A scalar cone, or the dimension of a second-order one.
Kind = Literal["free", "nonneg"] | int


class FreshNames:
    """Names that an expression can hold, and that nothing else has."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(map(normal_form, taken))
        self._counts: dict[str, int] = {}

    def take(self, label: str, suffix: str = "") -> str:
        """`cap[a]` with the suffix `_y1` is `cap_y1[a]`."""
        stem = stem_of(label) or label
        index = label[len(stem) :] if label.endswith("]") else ""
        if not can_be_written(stem) or stem + index != label:
            stem, index = re.sub(r"^(?=\d|$)", "y", re.sub(r"\W+", "_", label, flags=re.ASCII).strip("_")), ""
        wanted = stem + suffix + index
        for attempt in count(self._counts.get(wanted, 0)):
            name = f"{stem}{suffix}{('', '_dual')[attempt] if attempt < 2 else f'_dual{attempt}'}{index}"
            if (plain := normal_form(name)) not in self._taken:
                break
        self._taken.add(plain)
        self._counts[wanted] = attempt + 1
        return name


class Unknowns:
    """G is x throughout, so variable i, row i and the cone's row i go together."""

    def __init__(self, graph: Graph, declared: list[str], others: Iterable[str]) -> None:
        self._graph = graph
        self.fresh = FreshNames([*declared, *others])
        self.names, self.rows = list(declared), [-1] * len(declared)
        self.kinds: list[Kind] = []  # of the blocks after the declared variables

    def add(self, kind: Kind, names: list[str]) -> range:
        """A block's places in x. Its rows are the caller's to fill."""
        first = len(self.names)
        self.names += names
        self.rows += [-1] * len(names)
        self.kinds.append(kind)
        return range(first, len(self.names))

    def node(self, place: int) -> int:
        return self._graph.variable(place)


def as_blocks(kinds: list[Kind]) -> list[Block]:
    """Like neighbours are one entry, and like entries one object."""
    made: dict[tuple[Kind, int], Block] = {}
    runs = [(kind, len(list(run))) for kind, run in groupby(kinds)]
    for kind, length in set(runs):
        if kind == "free":
            made[kind, length] = Free(type=kind, dim=length)
        elif kind == "nonneg":
            made[kind, length] = Nonneg(type=kind, dim=length)
        else:
            made[kind, length] = Soc(type="soc", dim=kind, count=length)
    return [made[run] for run in runs]
