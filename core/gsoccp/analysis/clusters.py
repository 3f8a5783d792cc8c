"""Distinct points, in the order of the starts that found them.

Distances count each variable in its length. Two solutions are one if they agree to the tolerance, or if they are
close and a point between them is a solution too: so a flat root is listed once, and two close roots stay apart.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, kernel
from gsoccp.verdict.residual import Court, measure
from gsoccp.verdict.yardstick import LENGTH

_CLOSE_SOLUTIONS, _CLOSE_END_POINTS = 1e-3, 1e-2
# Not the midpoint, where evenly spaced roots would have a third.
_BETWEEN = 0.381966

# The columns of `Table.facts`.
RESIDUAL, MERIT, HITS, FIRST_START = range(4)


@bundle
class Table(NamedTuple):
    """A row per cluster. Its point has the least residual of its members."""

    points: Floats
    lengths: Floats
    auxiliary: Floats
    facts: Floats


@bundle
class Members(NamedTuple):
    points: Floats
    auxiliary: Floats
    residual: Floats
    merit: Floats
    start: Integers


class Clusters:
    """At most `capacity` clusters. Past that, solutions are only noted, and an end point may replace a worse one."""

    def __init__(self, court: Court, auxiliaries: int, capacity: int, solutions: bool) -> None:
        self._court, self._capacity, self._solutions = court, capacity, solutions
        self._widths = (*[len(court.point.values) // 2] * 2, auxiliaries, 4)
        self.table: Table | None = None
        self.count, self.overflowed = 0, False

    def add(self, members: Members, rows: Integers) -> None:
        if len(rows) == 0:
            return
        needed = min(self._capacity, self.count + len(rows))
        if self.table is None or len(self.table.points) < needed:
            grown = Table(*(np.empty((min(self._capacity, needed + self.count), width)) for width in self._widths))
            for old, new in zip(self.table or (), grown, strict=False):
                new[: len(old)] = old
            self.table = grown
        between = np.empty(self._widths[0])
        self.count, overflowed = _absorb(self._court, self.table, self.count, members, rows, self._solutions, between)
        self.overflowed |= overflowed


@kernel
def _absorb(
    court: Court, table: Table, count: int, members: Members, rows: Integers, solutions: bool, between: Floats
) -> tuple[int, bool]:
    overflowed = False
    for row in rows:
        x, residual, merit = members.points[row], members.residual[row], members.merit[row]
        home = _find(court, table, count, x, solutions, between) if residual < math.inf else _undefined(table, count)
        fresh = home < 0
        if fresh and count < len(table.points):
            home, count = count, count + 1
        elif fresh:
            overflowed, home = True, -1 if solutions else _worst_above(table, residual)
            if home < 0:
                continue
        facts = table.facts[home]
        if fresh:
            measure(court, x)
            for j in range(len(x)):
                table.lengths[home, j] = court.stick.by_variable[LENGTH, j] if residual < math.inf else 0.0
            facts[HITS], facts[FIRST_START] = 0, members.start[row]
        facts[HITS] += 1
        nearer = fresh or residual < facts[RESIDUAL]
        if nearer:
            facts[RESIDUAL] = residual
            for j in range(len(x)):
                table.points[home, j] = x[j]
        if (fresh or merit < facts[MERIT]) if solutions else nearer:
            facts[MERIT] = merit
            for j in range(table.auxiliary.shape[1]):
                table.auxiliary[home, j] = members.auxiliary[row, j]
    return count, overflowed


@inline
def _find(court: Court, table: Table, count: int, x: Floats, solutions: bool, between: Floats) -> int:
    close = max(_CLOSE_SOLUTIONS, 10 * court.tolerance) if solutions else _CLOSE_END_POINTS
    for cluster in range(count):
        near, same = True, True
        for j in range(len(x)):
            gap = abs(x[j] - table.points[cluster, j])
            if not gap <= close * table.lengths[cluster, j]:
                near = False
                break
            same &= gap <= court.tolerance * table.lengths[cluster, j]
        if near and solutions and not same:
            for j in range(len(x)):
                between[j] = x[j] + _BETWEEN * (table.points[cluster, j] - x[j])
            near = measure(court, between)[0] <= court.tolerance
        if near:
            return cluster
    return -1


@inline
def _undefined(table: Table, count: int) -> int:
    """Points where the map is undefined tell nothing apart, so they share one cluster."""
    for cluster in range(count):
        if table.facts[cluster, RESIDUAL] == math.inf:
            return cluster
    return -1


@inline
def _worst_above(table: Table, residual: float) -> int:
    worst = -1
    for cluster in range(len(table.facts)):
        if table.facts[cluster, RESIDUAL] > residual:
            worst, residual = cluster, table.facts[cluster, RESIDUAL]
    return worst
