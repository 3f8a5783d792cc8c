"""Branch and prune: discard every part of a box that provably holds no solution, and return the rest.

A node is a box of x, with intervals for F and G that record the cases chosen so far. It is narrowed until that stalls,
and then split: on a row's cases while one is open, and else in x. What remains are tiny boxes around the solutions, and
larger ones where the search gave up. It proves nothing about them: `coverage` does.

The first forks at which both halves survive follow the bits of the unit's number, so the units share out the tree
without talking to each other. Each records the forks that it saw: a worker with another libm may see others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsoccp.analysis.exhaustive.cases import Conditions, read_conditions, split_case, through_cones
from gsoccp.analysis.exhaustive.propagation import narrow, through_affine_rows, through_tape
from gsoccp.analysis.exhaustive.tableau import Tableau, new_tableau, newton_step
from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.ranges import overlap
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.control import RUNNING, poll
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.cones.product import Cones
from gsoccp.model.model import Model
from gsoccp.verdict.proof.enclosure import Enclosure, cone_radii, enclose_jacobian, enclose_values, new_enclosure

FORKS = 6
SEARCH_UNITS = 2**FORKS
# A side's extent is its share of the whole box's. If that is vast or unbounded, it says nothing of the variable's
# scale, so the side is measured and split in asinh, against this span.
VAST, ASINH_SPAN = 2.0**24, 10.0
# A box of less extent than this counts as a point.
POINTLIKE = 2.0**-14

# Narrowing goes on while it leaves no more than this of some side.
_PROGRESS = 0.7
_MOST_ROUNDS = 100
# No side is split below this share of x's size, where rounding takes over, or below this extent.
_FINEST_SHARE, _FINEST_EXTENT = 2.0**-44, 2.0**-80
# Not the middle, where models have their zeros and kinks.
_CUT = 0.47
# After a box that cannot be split, its surroundings are given up: this many times its extent, and four times more at
# each further one nearby, which is looked for only down to `_GLANCE` of them. So a continuum costs a few descents.
_SURROUNDINGS, _NEARBY, _GLANCE = 64.0, 64.0, 2.0**-12


@bundle
class Searcher(NamedTuple):
    enclosure: Enclosure
    cones: Cones
    cone_radii: Floats
    conditions: Conditions
    tableau: Tableau
    whole: Floats
    stack: Floats  # a node is x's intervals, then F's, then G's
    spans: Floats  # for each node, the extent of the box that was halved for it; infinite for a case
    # By variable.
    widths: Floats  # before a round of narrowing
    extents: Floats
    scores: Floats
    partial_sums: Floats  # of an affine row's terms
    needed: NDArray[np.bool_]
    stopped: NDArray[np.bool_]  # one flag: a deadline may move, but a unit that has seen it pass must end


def new_searcher(model: Model, whole: Floats) -> Searcher:
    n, radii = model.n, cone_radii(model)
    depth = 100 * n
    return Searcher(
        new_enclosure(model), model.cones, radii, read_conditions(model.cones, radii), new_tableau(model.cones), whole,
        np.empty((depth, 3 * n, 2)), np.empty(depth), np.empty(n), np.empty(n), np.empty(n), np.empty((n, 2)),
        np.empty(len(model.maps.tape.code), bool), np.empty(1, bool),
    )  # fmt: skip


class Remains(NamedTuple):
    boxes: Floats  # they hold all the unit's solutions
    forks: Floats  # a checksum of each fork, 0 where there was none, and NaN where the unit was stopped before it
    nodes: int


def search_unit(searcher: Searcher, unit: int, most: int, control: Floats) -> Remains:
    """Once it has left `most` boxes, it stops and adds the open ones."""
    out, forks = np.empty((most + len(searcher.stack), *searcher.whole.shape)), np.zeros(FORKS)
    count, nodes = _search(searcher, unit, most, out, forks, control)
    return Remains(out[:count].copy(), forks, nodes)


def saw_one_tree(forks: Floats) -> bool:
    """Whether the units, a row each, agree on every fork that they share."""
    shared = (forks[:, level].reshape(-1, 2**level) for level in range(FORKS))
    return not any((np.fmin.reduce(seen) < np.fmax.reduce(seen)).any() for seen in shared)


@kernel
def _search(searcher: Searcher, unit: int, most: int, out: Floats, forks: Floats, control: Floats) -> tuple[int, int]:
    stack, spans, n = searcher.stack, searcher.spans, len(searcher.whole)
    searcher.stopped[0] = False
    for k in range(3 * n):
        iv.store(stack[0], k, iv.load(searcher.whole, k) if k < n else iv.ENTIRE)
    top, spans[0] = 0 if _contract(searcher, stack[0], control) else -1, math.inf
    count, nodes, level, given_up, last = 0, 1, 0, 0.0, -1
    while top >= 0 and (count < most or level < FORKS) and not _is_stopped(searcher, control):
        node = stack[top]
        extent = _extent(searcher, node, node)
        given_up = given_up if spans[top] < math.inf else 0.0
        nearby = given_up > 0 and _extent(searcher, node, out[last]) <= _NEARBY * given_up
        span = 0.0
        if top + 1 < len(stack) and not (nearby and extent < _GLANCE * given_up):
            span = _split(searcher, node, stack[top + 1], extent)
        if span == 0:
            if unit >> level:  # the forks ran out, and another unit has this box
                return 0, nodes
            count, last = _keep(searcher, node, out, count)
            given_up, top = 4 * given_up if nearby else _SURROUNDINGS * max(extent, _FINEST_EXTENT), top - 1
            while top >= 0 and spans[top] < given_up:
                count, top = _keep(searcher, stack[top], out, count)[0], top - 1
            continue
        nodes, spans[top], spans[top + 1] = nodes + 2, span, span
        first, second = _contract(searcher, node, control), _contract(searcher, stack[top + 1], control)
        if first & second & (level < FORKS) & (not searcher.stopped[0]):
            forks[level], second = _checksum(node) + 2 * _checksum(stack[top + 1]), (unit >> level) % 2 == 1
            first, level = not second, level + 1
        if second & (not first):
            _copy(stack[top + 1], node)
        top += first + second - 1
    for k in range(top + 1):
        count = _keep(searcher, stack[k], out, count)[0]
        forks[level:] = math.nan
    return count, nodes


@inner
def _is_stopped(searcher: Searcher, control: Floats) -> bool:
    searcher.stopped[0] |= poll(control) != RUNNING
    return bool(searcher.stopped[0])


@inner
def _checksum(node: Floats) -> float:
    """Stored pieces hold it, so its weights are part of the stores' format."""
    total = 0.0
    for k in range(2 * len(node)):
        end = node[k >> 1, k & 1]
        weight = 0.5 + 0.5 * (((k + 1) * 0.6180339887498949) % 1.0)
        total += weight * (2 + (math.frexp(end)[0] if abs(end) < math.inf else 1.0))
    return total


@inner
def _copy(source: Floats, target: Floats) -> None:
    for k in range(len(target)):
        iv.store(target, k, iv.load(source, k))


@inner
def _keep(searcher: Searcher, node: Floats, out: Floats, count: int) -> tuple[int, int]:
    """Returns the new count, and the box's place. A degenerate solution is met in many cases, and kept once."""
    for k in range(count - 1, -1, -1):
        touching = True
        for j in range(out.shape[1]):
            touching = touching and overlap(iv.load(node, j), iv.load(out[k], j))
        if touching and _extent(searcher, node, out[k]) < POINTLIKE:
            for j in range(out.shape[1]):
                iv.store(out[k], j, iv.hull(iv.load(node, j), iv.load(out[k], j)))
            return count, k
    _copy(node, out[count])
    return count + 1, count


@inner
def _side_extent(searcher: Searcher, j: int, side: iv.Interval) -> float:
    """0 for an unbounded side, which is never split."""
    width = searcher.whole[j, 1] - searcher.whole[j, 0]
    if width < VAST:
        return (side[1] - side[0]) / width if width > 0 else 0.0
    return (math.asinh(side[1]) - math.asinh(side[0])) / ASINH_SPAN if iv.magnitude(side) < math.inf else 0.0


@inner
def _extent(searcher: Searcher, one: Floats, other: Floats) -> float:
    """Of the hull of two boxes."""
    extent = 0.0
    for j in range(len(searcher.whole)):
        extent = max(extent, _side_extent(searcher, j, iv.hull(iv.load(one, j), iv.load(other, j))))
    return extent


@inner
def _splittable_extents(searcher: Searcher, node: Floats, extents: Floats) -> float:
    """Each side's extent, or 0 if it is too fine to split. Returns the largest."""
    size = largest = 0.0
    for j in range(len(extents)):
        size = max(size, min(_side_extent(searcher, j, (0.0, iv.magnitude(iv.load(node, j)))), 1.0))
    for j in range(len(extents)):
        side = iv.load(node, j)
        extent = _side_extent(searcher, j, side)
        coarse = side[1] - side[0] > _FINEST_SHARE * iv.magnitude(side) + iv.TINY
        extents[j] = extent if coarse & (extent > _FINEST_SHARE * size + _FINEST_EXTENT) else 0.0
        largest = max(largest, extents[j])
    return largest


@inner
def _contract(searcher: Searcher, node: Floats, control: Floats) -> bool:
    """False if the node has no solution."""
    enclosure, widths, n = searcher.enclosure, searcher.widths, len(searcher.whole)
    box, values = node[:n], node[n:]
    for _ in range(_MOST_ROUNDS):
        if _is_stopped(searcher, control):
            return True
        is_tiny = _splittable_extents(searcher, node, searcher.extents) == 0
        for j in range(n):
            widths[j] = box[j, 1] - box[j, 0]
        enclose_values(enclosure, box)
        for row in range(2 * n):
            if not narrow(values, row, iv.load(enclosure.values, row)):
                return False
        if not (
            through_cones(searcher.conditions, values)
            and through_affine_rows(enclosure, values, box, searcher.partial_sums)
            and through_tape(enclosure, values, box, searcher.needed)
            and newton_step(searcher.tableau, enclosure, searcher.cones, searcher.cone_radii, node)
        ):
            return False
        progress = False
        for j in range(n):
            counts = (not is_tiny) & (searcher.extents[j] > 0) | (widths[j] == math.inf)
            progress |= counts & (box[j, 1] - box[j, 0] < _PROGRESS * widths[j])
        if not progress:
            break
    return through_cones(searcher.conditions, values)


@inner
def _split(searcher: Searcher, node: Floats, other: Floats, extent: float) -> float:
    """Share a node between itself and the other. Returns their span, or 0 if it cannot be split."""
    n = len(searcher.whole)
    _copy(node, other)
    if split_case(searcher.conditions, other[n:], node[n:]):
        return math.inf
    j = _choose_side(searcher, node)
    if j < 0:
        return 0.0
    low, high = iv.load(node, j)
    cut = (1 - _CUT) * low + _CUT * high
    if searcher.whole[j, 1] - searcher.whole[j, 0] >= VAST and high - low > max(1.0, min(abs(low), abs(high))):
        cut = math.sinh((1 - _CUT) * math.asinh(low) + _CUT * math.asinh(high))
    node[j, 0] = other[j, 1] = min(max(cut, low), high)
    return extent


@inner
def _choose_side(searcher: Searcher, node: Floats) -> int:
    """The variable with the greatest share in the rows' variation (Trombettoni and others, 2011), or -1.

    A root of the extent weighs in, so that no side is neglected for ever.
    """
    enclosure, extents, scores = searcher.enclosure, searcher.extents, searcher.scores
    n, best = len(extents), -1
    if _splittable_extents(searcher, node, extents) == 0:
        return best
    enclose_values(enclosure, node[:n])
    enclose_jacobian(enclosure)
    for j in range(n):
        scores[j] = 0.1
    for row in range(2 * n):
        if (node[n + row, 0] <= enclosure.values[row, 0]) & (enclosure.values[row, 1] <= node[n + row, 1]):
            continue
        total = 0.0
        for entry in range(enclosure.indptr[row], enclosure.indptr[row + 1]):
            total += _variation(enclosure, node, entry)
        for entry in range(enclosure.indptr[row], enclosure.indptr[row + 1]):
            smooth = enclosure.continuous[row] & (0 < total < math.inf)
            scores[enclosure.indices[entry]] += _variation(enclosure, node, entry) / total if smooth else 0.5
    for j in range(n):
        scores[j] *= math.sqrt(math.sqrt(extents[j]))
        best = j if (scores[j] > 0) & (best < 0 or scores[j] > scores[best]) else best
    return best


@inline
def _variation(enclosure: Enclosure, node: Floats, entry: int) -> float:
    j = enclosure.indices[entry]
    return iv.magnitude(iv.load(enclosure.jacobian, entry)) * (node[j, 1] - node[j, 0])
