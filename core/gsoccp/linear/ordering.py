"""Approximate minimum degree (Amestoy, Davis and Duff, 1996) on a graph whose nodes are groups of unknowns.

An eliminated node becomes an element: the list of the nodes that it joins into a clique. Those lists are never
overwritten, so the ordering also yields the supernodes of the factor and their rows, with no symbolic pass after it.
"""

from gsoccp.compiled.arrays import Integers
from gsoccp.compiled.jit import inline, inner, kernel

NONE = -1
# The columns of the node table. A node's list is pool[START : START + LENGTH], with its ELEMENTS elements first.
# WEIGHT counts the unknowns of a node and of those merged into it, which FOLLOWER chains up to LAST; it is 0 once the
# node is merged or eliminated. A CROWDED node has so many neighbours that it is left to the end, and not kept up.
START, LENGTH, ELEMENTS, WEIGHT, CROWDED, FOLLOWER, LAST = range(7)
# Nodes of one DEGREE are linked from that row's FIRST, and those of one HASH from that row's BUCKET.
DEGREE, FIRST, NEXT, PREVIOUS, HASH, BUCKET = range(7, 13)
# STAMP is the last pivot that reached a node or an element, and OUTSIDE an element's weight beyond that pivot's list.
STAMP, OUTSIDE, ABSORBED, SEEN = range(13, 17)
NODE_COLUMNS = 17


@kernel
def eliminate(nodes: Integers, count: int, pool: Integers, weights: Integers, pivots: Integers) -> int:
    """Order the first `count` nodes into `pivots`, and return their number, or NONE if the pool is too short.

    `weights` gets the weight that each member of an element had when the element was made.
    """
    used = nodes[count - 1, START] + nodes[count - 1, LENGTH]
    for i in range(count):
        if not nodes[i, CROWDED]:
            for entry in range(nodes[i, START], nodes[i, START] + nodes[i, LENGTH]):
                nodes[i, DEGREE] += _counted_weight(nodes, pool[entry])
            _link(nodes, i)
    done = degree = 0
    while degree < len(nodes):
        pivot = nodes[degree, FIRST]
        if pivot == NONE:
            degree += 1
            continue
        if used + count > len(pool):
            return NONE
        _unlink(nodes, pivot)
        members = pool[used : _gather(nodes, pool, pivot, used)]
        _weigh_elements(nodes, pool, pivot, members)
        for i in members:
            if not nodes[i, CROWDED]:
                _prune(nodes, pool, pivot, i)
        _merge_twins(nodes, pool, members)
        degree = min(degree, _close_element(nodes, pivot, members, weights[used:]))
        nodes[pivot, START] = used
        used += nodes[pivot, LENGTH]
        pivots[done] = pivot
        done += 1
    return done


@inline
def _counted_weight(nodes: Integers, i: int) -> int:
    return 0 if nodes[i, CROWDED] else nodes[i, WEIGHT]


@inline
def _link(nodes: Integers, i: int) -> None:
    first = nodes[nodes[i, DEGREE], FIRST]
    nodes[i, NEXT], nodes[i, PREVIOUS], nodes[nodes[i, DEGREE], FIRST] = first, NONE, i
    if first != NONE:
        nodes[first, PREVIOUS] = i


@inline
def _unlink(nodes: Integers, i: int) -> None:
    before, after = nodes[i, PREVIOUS], nodes[i, NEXT]
    if after != NONE:
        nodes[after, PREVIOUS] = before
    if before != NONE:
        nodes[before, NEXT] = after
    else:
        nodes[nodes[i, DEGREE], FIRST] = after


@inline
def _merge(nodes: Integers, i: int, into: int) -> None:
    nodes[nodes[into, LAST], FOLLOWER], nodes[into, LAST] = i, nodes[i, LAST]
    nodes[into, WEIGHT] += nodes[i, WEIGHT]
    nodes[i, WEIGHT] = 0


@inner
def _gather(nodes: Integers, pool: Integers, pivot: int, end: int) -> int:
    """Append the pivot's neighbours, and the members of the elements that it absorbs, to the pool."""
    nodes[pivot, STAMP], start, elements = pivot, nodes[pivot, START], nodes[pivot, ELEMENTS]
    for k in range(elements + 1):
        first, last = start + elements, start + nodes[pivot, LENGTH]
        if k < elements:
            element = pool[start + k]
            first, last = nodes[element, START], nodes[element, START] + nodes[element, LENGTH]
            nodes[element, ABSORBED] = 1
        for entry in range(first, last):
            i = pool[entry]
            if nodes[i, WEIGHT] > 0 and nodes[i, STAMP] != pivot:
                nodes[i, STAMP], pool[end] = pivot, i
                end += 1
    return end


@inner
def _weigh_elements(nodes: Integers, pool: Integers, pivot: int, members: Integers) -> None:
    for i in members:
        if nodes[i, CROWDED]:
            continue
        _unlink(nodes, i)
        for entry in range(nodes[i, START], nodes[i, START] + nodes[i, ELEMENTS]):
            element = pool[entry]
            if nodes[element, STAMP] != pivot:
                nodes[element, STAMP], nodes[element, OUTSIDE] = pivot, nodes[element, DEGREE]
            nodes[element, OUTSIDE] -= nodes[i, WEIGHT]


@inner
def _prune(nodes: Integers, pool: Integers, pivot: int, i: int) -> None:
    """Replace what the new element covers in i's list by that element, and bound i's degree outside it."""
    start = end = nodes[i, START]
    degree = checksum = elements = 0
    for entry in range(start, start + nodes[i, LENGTH]):
        j = pool[entry]
        if entry < start + nodes[i, ELEMENTS]:
            if nodes[j, ABSORBED]:
                continue
            degree += nodes[j, OUTSIDE]
            elements += 1
        elif nodes[j, WEIGHT] > 0 and nodes[j, STAMP] != pivot:
            degree += _counted_weight(nodes, j)
        else:
            continue
        pool[end] = j
        end += 1
        checksum += j
    if end == start:
        _merge(nodes, i, pivot)
        return
    pool[end] = pool[start + elements]
    pool[start + elements] = pivot
    nodes[i, LENGTH], nodes[i, ELEMENTS] = end + 1 - start, elements + 1
    nodes[i, DEGREE], nodes[i, HASH] = min(nodes[i, DEGREE], degree), checksum % len(nodes)
    nodes[i, NEXT], nodes[nodes[i, HASH], BUCKET] = nodes[nodes[i, HASH], BUCKET], i


@inner
def _merge_twins(nodes: Integers, pool: Integers, members: Integers) -> None:
    """Merge the members whose lists are the same."""
    for member in members:
        i, nodes[nodes[member, HASH], BUCKET] = nodes[nodes[member, HASH], BUCKET], NONE
        while i != NONE:
            j = nodes[i, NEXT]
            while j != NONE and nodes[i, WEIGHT] > 0:
                if nodes[j, WEIGHT] > 0 and nodes[j, LENGTH] == nodes[i, LENGTH] and _same_list(nodes, pool, i, j):
                    _merge(nodes, j, i)
                j = nodes[j, NEXT]
            i = nodes[i, NEXT]


@inner
def _same_list(nodes: Integers, pool: Integers, i: int, j: int) -> bool:
    first, second, shared = nodes[i, START], nodes[j, START], 0
    for k in range(nodes[i, LENGTH]):
        nodes[pool[second + k], SEEN] = NONE
    for k in range(nodes[i, LENGTH]):
        nodes[pool[first + k], SEEN] = i
    for k in range(nodes[i, LENGTH]):
        shared += nodes[pool[second + k], SEEN] == i
    return shared == nodes[i, LENGTH]


@inner
def _close_element(nodes: Integers, pivot: int, members: Integers, weights: Integers) -> int:
    """Keep the members that are left, file them under their new degrees, and return the least of those."""
    length = size = 0
    for i in members:
        if nodes[i, WEIGHT] > 0:
            members[length], weights[length] = i, nodes[i, WEIGHT]
            length += 1
            size += _counted_weight(nodes, i)
    nodes[pivot, LENGTH], nodes[pivot, DEGREE], nodes[pivot, WEIGHT] = length, size, 0
    least = len(nodes)
    for i in members[:length]:
        if not nodes[i, CROWDED]:
            nodes[i, DEGREE] = min(nodes[i, DEGREE] + size - nodes[i, WEIGHT], len(nodes) - 1)
            least = min(least, nodes[i, DEGREE])
            _link(nodes, i)
    return least
