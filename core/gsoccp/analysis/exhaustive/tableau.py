"""Interval Newton for equations and inequalities at once, on a simplex tableau.

On the box x = c + r·d with |d| ≤ 1, each row of F and G is y + o, for y = A·d and an interval o that holds the value at
c and all that is not linear. A cone's natural map gives further such rows. What the values may be bounds each y. A
row is exchanged for a column while that makes the set of the columns' bounds smaller, so that d comes to be written in
the tightest rows. Where those are n equations, this is Krawczyk's step; where they are fewer, or dependent, the other
rows still test the inequalities. The tableau is in plain doubles, with a bound on each row's rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.analysis.exhaustive.propagation import narrow
from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import Cones, enclose_natural_map
from gsoccp.verdict.proof.enclosure import Enclosure, centred, enclose_jacobian, enclose_values
from gsoccp.verdict.proof.krawczyk import choose_rho, rounding, row_weight, subtract_multiple

# An unbounded variable is shown to stay below this, and Newton's steps take it from there.
_FAR = 2.0**70


@bundle
class Tableau(NamedTuple):
    """The unknowns are numbered: first d, then the y of F's and G's rows, then those of the natural map."""

    entries: Floats  # a row's unknown is its entries times the columns' unknowns, within its error
    errors: Floats
    unknowns: Integers  # of the n columns, then of the rows
    bounds: Floats  # by unknown
    rests: Floats  # o
    centre: Floats  # c
    radius: Floats  # r
    rho: Floats
    point: Floats  # c, as intervals
    # For the rows of the natural map: the values' midpoint m, the map at m and over the values, and its slopes there.
    midpoint: Floats
    at_midpoint: Floats
    over_values: Floats
    slopes: Floats


def new_tableau(cones: Cones) -> Tableau:
    n, sizes = int(cones.start[-1]), np.diff(cones.start)
    rows = 2 * n + int(sizes[sizes > 1].sum())
    return Tableau(
        entries=np.empty((rows, n)),
        errors=np.empty(rows),
        unknowns=np.empty(n + rows, np.int64),
        bounds=np.empty((n + rows, 2)),
        rests=np.empty((2 * n, 2)),
        centre=np.empty(n),
        radius=np.empty(n),
        rho=np.empty(n),
        point=np.empty((n, 2)),
        midpoint=np.empty((2 * n, 2)),
        at_midpoint=np.empty((n, 2)),
        over_values=np.empty((n, 2)),
        slopes=np.empty((n, sizes.max(), 2)),
    )


@inner
def newton_step(tableau: Tableau, enclosure: Enclosure, cones: Cones, radii: Floats, node: Floats) -> bool:
    """Narrow a node's x and values. False if it has no solution.

    If some variables are unbounded, it tries to bound them: it supposes that the largest is past `_FAR`, and divides
    by that. The others then drop out, and it is a contradiction if no |d| can be 1.
    """
    n = tableau.entries.shape[1]
    box, values = node[:n], node[n:]
    unbounded = _choose_centre(tableau, box)
    enclose_values(enclosure, tableau.point)
    for row in range(2 * n):
        iv.store(tableau.rests, row, iv.load(enclosure.values, row))
    enclose_values(enclosure, box)
    enclose_jacobian(enclosure)
    feasible = _fill_rows(tableau, enclosure, values, unbounded)
    if feasible and not unbounded and len(tableau.entries) > 2 * n:
        feasible = _fill_cone_rows(tableau, enclosure, cones, radii, values)
    feasible = feasible and _solve(tableau)
    if unbounded:
        for j in range(n):
            if feasible and tableau.radius[j] > 0 and iv.magnitude(iv.load(tableau.bounds, j)) >= 1:
                return True
        for j in range(n):
            if tableau.radius[j] > 0:
                narrow(box, j, iv.around(tableau.centre[j], _FAR))
        return True
    if not feasible:
        return False
    for k in range(3 * n):
        moved = iv.load(tableau.bounds, k)
        if k < n:
            moved = iv.multiply(moved, (tableau.radius[k], tableau.radius[k]))
        rest = (tableau.centre[k], tableau.centre[k]) if k < n else iv.load(tableau.rests, k - n)
        feasible &= narrow(node, k, iv.add(rest, moved))
    return feasible


@inner
def _choose_centre(tableau: Tableau, box: Floats) -> bool:
    """Returns whether some variable is unbounded."""
    unbounded = False
    for j in range(len(box)):
        unbounded |= iv.magnitude(iv.load(box, j)) == math.inf
    for j in range(len(box)):
        low, high = iv.load(box, j)
        centre, radius = centred((low, high))
        centre, radius = min(max(centre, low), high), iv.up(radius) if low < high else 0.0
        point, steps = (centre, centre), (-1.0, 1.0)
        if iv.magnitude((low, high)) == math.inf:
            centre, radius = low if low > -math.inf else high if high < math.inf else 0.0, 1.0
            point, steps = (centre, centre), (0.0 if low > -math.inf else -1.0, 0.0 if high < math.inf else 1.0)
        elif unbounded:
            point, radius = (low, high), 0.0
        tableau.centre[j], tableau.radius[j] = centre, radius
        iv.store(tableau.point, j, point)
        iv.store(tableau.bounds, j, steps)
    return unbounded


@inner
def _fill_rows(tableau: Tableau, enclosure: Enclosure, values: Floats, unbounded: bool) -> bool:
    entries, n = tableau.entries, len(values) // 2
    for row in range(len(entries)):
        _clear(tableau, row)
    for row in range(2 * n):
        size = error = 0.0
        for entry in range(enclosure.indptr[row], enclosure.indptr[row + 1]):
            radius = tableau.radius[enclosure.indices[entry]]
            if radius > 0:
                slope, width = centred(iv.load(enclosure.jacobian, entry))
                entries[row, enclosure.indices[entry]] = slope * radius
                size, error = size + abs(slope * radius), error + width * radius + iv.TINY
        error += rounding(n) * (size + error)
        if not (enclosure.continuous[row] & (error < math.inf)):
            _clear(tableau, row)
            iv.store(tableau.rests, row, iv.load(values, row))
            continue
        rest = iv.load(tableau.rests, row)
        allowed = iv.subtract(iv.load(values, row), rest)
        if unbounded:
            allowed = iv.multiply(allowed, (0.0, 1 / _FAR))
        iv.store(tableau.rests, row, iv.add(rest, (-error, error)))
        if not _allow(tableau, row, iv.add(allowed, (-error, error)), size):
            return False
    return True


@inner
def _clear(tableau: Tableau, row: int) -> None:
    for j in range(tableau.entries.shape[1]):
        tableau.entries[row, j] = 0.0
    iv.store(tableau.bounds, tableau.entries.shape[1] + row, iv.ZERO)


@inline
def _allow(tableau: Tableau, row: int, allowed: iv.Interval, size: float) -> bool:
    n = tableau.entries.shape[1]
    reach = size * (1 + rounding(n))
    iv.store(tableau.bounds, n + row, (-reach, reach))
    return narrow(tableau.bounds, n + row, allowed)


@inner
def _fill_cone_rows(tableau: Tableau, enclosure: Enclosure, cones: Cones, radii: Floats, values: Floats) -> bool:
    """0 = N(m) + Σ weight·(value - m), about the midpoint m of the values, with the slopes over the values alone."""
    n, start, rho, row = len(values) // 2, cones.start, tableau.rho, len(values)
    for block in range(len(start) - 1):
        choose_rho(enclosure, tableau.radius, start[block], start[block + 1], rho)
    for k in range(2 * n):
        centre = centred(iv.load(values, k))[0]
        centre = min(max(centre if abs(centre) < math.inf else 0.0, values[k, 0]), values[k, 1])
        iv.store(tableau.midpoint, k, (centre, centre))
    enclose_natural_map(cones, radii, tableau.midpoint, rho, tableau.at_midpoint, tableau.slopes)
    enclose_natural_map(cones, radii, values, rho, tableau.over_values, tableau.slopes)
    for block in range(len(start) - 1):
        head, end = np.int64(start[block]), np.int64(start[block + 1])
        if end == head + 1:  # `cases` has all that a scalar row says
            continue
        for i in range(head, end):
            rest, size, error = iv.load(tableau.at_midpoint, i), 0.0, 0.0
            for term in range(2 * head, 2 * end):
                k, side = term >> 1, term & 1
                source, middle = side * n + k, iv.load(tableau.midpoint, side * n + k)
                weight, width = centred(row_weight(tableau.slopes, rho, i, head, k, side == 1))
                rest = iv.add(rest, iv.multiply((weight, weight), iv.subtract(iv.load(tableau.rests, source), middle)))
                error += width * iv.magnitude(iv.subtract(iv.load(values, source), middle)) + iv.TINY * n
                subtract_multiple(tableau.entries[row], -weight, tableau.entries[source])
                for j in range(n):
                    size += abs(weight * tableau.entries[source, j])
            error += rounding(n) * (size + error)
            if not error < math.inf:
                _clear(tableau, row)
            elif not _allow(tableau, row, iv.subtract((-error, error), rest), size):
                return False
            row += 1
    return True


@inner
def _solve(tableau: Tableau) -> bool:
    rows, n = tableau.entries.shape
    for k in range(n + rows):
        tableau.unknowns[k] = k
    for row in range(rows):
        tableau.errors[row] = 0.0
    for _ in range(2 * n):
        if not _exchange_best(tableau):
            break
    feasible = True
    for _ in range(2):
        for row in range(rows):
            feasible = feasible and _propagate(tableau, row)
    return feasible


@inline
def _bounds(tableau: Tableau, place: int) -> iv.Interval:
    return iv.load(tableau.bounds, tableau.unknowns[place])


@inner
def _size(tableau: Tableau, row: int) -> float:
    """A bound on the sum of a row's terms, with room for their underflow."""
    size = 0.0
    for j in range(tableau.entries.shape[1]):
        size += (abs(tableau.entries[row, j]) + 2.0**-500) * iv.magnitude(_bounds(tableau, j))
    return size


@inner
def _exchange_best(tableau: Tableau) -> bool:
    entries, errors, (rows, n) = tableau.entries, tableau.errors, tableau.entries.shape
    row, column, best = -1, -1, 1.01
    for i in range(rows):
        low, high = _bounds(tableau, n + i)
        width = high - low + 2 * errors[i] + iv.TINY
        for j in range(n):
            low, high = _bounds(tableau, j)
            if abs(entries[i, j]) * (high - low) > best * width:
                row, column, best = i, j, abs(entries[i, j]) * (high - low) / width
    if row < 0:
        return False
    pivot, entries[row, column] = entries[row, column], -1.0
    tableau.unknowns[column], tableau.unknowns[n + row] = tableau.unknowns[n + row], tableau.unknowns[column]
    for j in range(n):
        entries[row, j] /= -pivot
    size = _size(tableau, row)
    errors[row] = errors[row] / abs(pivot) + EPSILON * size + iv.TINY
    for i in range(rows):
        if (i != row) & (entries[i, column] != 0):
            factor, entries[i, column] = entries[i, column], 0.0
            subtract_multiple(entries[i], -factor, entries[row])
            errors[i] += abs(factor) * (errors[row] + EPSILON * size) + EPSILON * _size(tableau, i) + iv.TINY
    return True


@inner
def _propagate(tableau: Tableau, row: int) -> bool:
    """Narrow a row's unknown by the columns', and theirs by it."""
    entries, n = tableau.entries[row], tableau.entries.shape[1]
    error = tableau.errors[row] + rounding(n) * (tableau.errors[row] + _size(tableau, row)) + iv.TINY
    if not error < math.inf:
        return True
    least, most = -error, error
    for j in range(n):
        low, high = _bounds(tableau, j)
        least, most = least + min(entries[j] * low, entries[j] * high), most + max(entries[j] * low, entries[j] * high)
    if not narrow(tableau.bounds, tableau.unknowns[n + row], (least, most)):
        return False
    own = _bounds(tableau, n + row)
    rise, fall = (own[1] - least) * (1 + 4 * EPSILON), (most - own[0]) * (1 + 4 * EPSILON)
    for j in range(n):
        (low, high), slope = _bounds(tableau, j), abs(entries[j])
        if min(rise, fall) < slope * (high - low):
            up, down = (rise, fall) if entries[j] > 0 else (fall, rise)
            if not narrow(tableau.bounds, tableau.unknowns[j], (iv.down(high - down / slope), iv.up(low + up / slope))):
                return False
    return True
