"""An affine contact problem, laid out for sweeps.

A strip is three rows: a block's head, and one of its discs. A rolling contact is two strips with one head. A row that
a strip lacks is the spare row n, which stays 0, so that one loop with no case serves every kind of block.

Each strip has two lists of columns, with three numbers for each. The first gives its velocities from x. The second
gives what its forces do to the bodies' velocities, so that W = HᵀM⁻¹H is never formed. x holds those less their drift.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.cones import contact
from gsoccp.linear.components import label_square
from gsoccp.methods.contact.bodies import Bodies
from gsoccp.model.model import Model
from gsoccp.schema.cones import layout as blocks

# The columns of `strips`: its three rows, its block and disc, and where its two lists begin and end in `columns`.
HEAD, FIRST, SECOND, BLOCK, DISC, READS, WRITES, END = range(8)
# The columns of `terms`. The couplings are the disc's velocities by the normal force.
LOWER, UPPER, MU, COMPLIANCE, NORMAL_STEP, DISC_STEP, FIRST_COUPLING, SECOND_COUPLING = range(8)
# The columns of `parts`, where a part's strips and its `variables` begin, and where its bodies begin among those.
STRIPS, VARIABLES, BODIES = range(3)

# Row pointers, column indices and entries.
Csr = tuple[Indices, Indices, Floats]


class Layout(NamedTuple):
    strips: Integers
    terms: Floats
    columns: Indices
    entries: Floats
    parts: Integers  # with a last row that says where all end
    variables: Integers


def lay_out(model: Model, bodies: Bodies | None) -> tuple[Layout, Callable[[], bool]]:
    """The layout, and what fills in the model's numbers. That fails if a force does not move its own contact."""
    maps, cones, n = model.maps, model.cones, model.n
    kept, response = n, (maps.indptr[:0], maps.indices[:0], maps.linear[:0])
    if bodies is not None:
        kept, by_force = bodies.kept, bodies.response.tocsc()
        response = by_force.indptr.astype(np.uint32), (by_force.indices + kept).astype(np.uint32), by_force.data
    labels = label_square(maps.indptr, maps.indices, cones.start)
    # Upper bounds; the pages past the end are never touched.
    most = 2 * (int(maps.indptr[kept]) + len(response[1]))
    strips, terms = np.empty((kept, END + 1), np.int64), np.empty((kept, SECOND_COUPLING + 1))
    parts, variables = np.empty((labels[:kept].max() + 2, BODIES + 1), np.int64), labels.argsort(kind="stable")
    layout = Layout(strips, terms, np.empty(most, np.uint32), np.empty((most, 3)), parts, variables)
    work = np.empty(n + 1, np.int64), np.zeros(n + 1)
    _cut(cones.start, cones.constants, kept, labels, variables, parts, strips)
    return layout, partial(_pack, layout, cones.constants, (maps.indptr, maps.indices, maps.linear), response, *work)


@inline
def velocities(layout: Layout, s: int, x: Floats) -> tuple[float, float, float]:
    """Without the offset."""
    entries, u0, u1, u2 = layout.entries, 0.0, 0.0, 0.0
    for k in range(np.uint64(layout.strips[s, READS]), np.uint64(layout.strips[s, WRITES])):
        value = x[layout.columns[k]]
        u0, u1, u2 = u0 + entries[k, 0] * value, u1 + entries[k, 1] * value, u2 + entries[k, 2] * value
    return u0, u1, u2


@inline
def push_bodies(layout: Layout, s: int, x: Floats, r0: float, r1: float, r2: float) -> None:
    for k in range(np.uint64(layout.strips[s, WRITES]), np.uint64(layout.strips[s, END])):
        x[layout.columns[k]] += layout.entries[k, 0] * r0 + layout.entries[k, 1] * r1 + layout.entries[k, 2] * r2


@kernel
def _cut(
    start: Indices, constants: Floats, kept: int, labels: Integers, variables: Integers, parts: Integers,
    strips: Integers,
) -> None:  # fmt: skip
    """Write the strips' rows, part after part."""
    s, place, n = 0, 0, len(labels)
    for part in range(len(parts)):
        parts[part, STRIPS], parts[part, VARIABLES], parts[part, BODIES] = s, place, place
        while place < n and labels[variables[place]] == part and variables[place] < kept:
            head, block, above = variables[place], 0, len(start) - 1
            while above - block > 1:
                middle = (block + above) // 2
                block, above = (middle, above) if start[middle] <= head else (block, middle)
            for k in range(max(contact.disc_count(constants[block]), 1)):
                first, last, _ = contact.disc(constants[block], head, k)
                strips[s, HEAD], strips[s, BLOCK], strips[s, DISC] = head, block, k
                strips[s, FIRST], strips[s, SECOND] = first if last > first else n, first + 1 if last > first + 1 else n
                s += 1
            parts[part, BODIES] = place = place + int(start[block + 1]) - head
        while place < n and labels[variables[place]] == part:
            place += 1


@inner
def _append(matrix: Csr, rows: Integers, end: int, columns: Indices, entries: Floats, slot: Integers) -> int:
    """Merge three rows of a matrix into one list from `end` on, and return its new end."""
    indptr, indices, values = matrix
    begin = end
    for lane in range(3):
        if rows[lane] < min(len(indptr), len(slot)) - 1:
            for entry in range(indptr[rows[lane]], indptr[rows[lane] + 1]):
                column = indices[entry]
                if slot[column] < begin:
                    slot[column], columns[end] = end, column
                    entries[end, 0] = entries[end, 1] = entries[end, 2] = 0.0
                    end += 1
                entries[slot[column], lane] += values[entry]
    return end


@inner
def _probe(layout: Layout, s: int, lane: int, work: Floats) -> tuple[float, float, float]:
    """The strip's velocities under a unit force in one of its rows. `work` is all zeros before and after."""
    strips = layout.strips
    work[strips[s, lane]] = 1.0
    push_bodies(layout, s, work, 1.0 * (lane == 0), 1.0 * (lane == 1), 1.0 * (lane == 2))
    column = velocities(layout, s, work)
    work[strips[s, lane]] = 0.0
    for k in range(strips[s, WRITES], strips[s, END]):
        work[layout.columns[k]] = 0.0
    return column


@kernel
def _pack(layout: Layout, constants: Floats, matrix: Csr, response: Csr, slot: Integers, work: Floats) -> bool:
    """Write the lists, and the steps: 1 over the largest eigenvalue of the normal's or the disc's own compliance."""
    strips, terms, columns, entries, parts, _ = layout
    end = 0
    for column in range(len(slot)):
        slot[column] = -1
    for s in range(parts[-1, STRIPS]):
        block = constants[strips[s, BLOCK]]
        terms[s, LOWER], terms[s, UPPER] = block[blocks.LOWER], block[blocks.UPPER]
        terms[s, MU] = block[blocks.MU + strips[s, DISC]]
        strips[s, READS] = end
        strips[s, WRITES] = end = _append(matrix, strips[s], end, columns, entries, slot)
        strips[s, END] = end = _append(response, strips[s], end, columns, entries, slot)
        normal, terms[s, FIRST_COUPLING], terms[s, SECOND_COUPLING] = _probe(layout, s, HEAD, work)
        _, a, b = _probe(layout, s, FIRST, work)
        _, c, d = _probe(layout, s, SECOND, work)
        if not normal > 0:
            return False
        largest = (a + d + math.hypot(a - d, abs(b) + abs(c))) / 2
        terms[s, COMPLIANCE], terms[s, NORMAL_STEP] = normal, 1 / normal
        terms[s, DISC_STEP] = 1 / (largest if largest > 0 else normal)
    return True
