"""The slopes P of a projection on the product cone: a block diagonal matrix, stored by rows.

A second-order cone's block is p0·I + Σ (pk - p0) uk ukᵀ, with u1, u2 = (1, ±axis)/√2. A small block's row is dense. A
large block is never formed: its row is p0 and an entry for each of two more unknowns tk = ukᵀ(what P multiplies), and
the two rows that define those come after all n others.
"""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inner, kernel
from gsoccp.schema.sizes import LARGEST_DENSE_BLOCK

_ROOT_HALF = 0.5**0.5


@bundle
class Slopes(NamedTuple):
    indptr: Integers
    indices: Integers
    entries: Floats


def new_slopes(start: Indices) -> Slopes:
    sizes = (start[1:] - start[:-1]).astype(np.int64)
    large = sizes > LARGEST_DENSE_BLOCK
    extras = 2 * np.count_nonzero(large)
    # A row of a large block has three slopes, and an entry in each of the two extra rows.
    stored = int((sizes * np.where(large, 5, sizes)).sum()) + extras
    slopes = Slopes(np.zeros(start[-1] + extras + 1, np.int64), np.empty(stored, np.int64), np.zeros(stored))
    _lay_out(start, slopes.indptr, slopes.indices)
    return slopes


@kernel
def _lay_out(start: Indices, indptr: Integers, indices: Integers) -> None:
    n, end = start[len(start) - 1], 0
    extra = n
    for block in range(len(start) - 1):
        large = start[block + 1] - start[block] > LARGEST_DENSE_BLOCK
        for i in range(start[block], start[block + 1]):
            for k in range(3 if large else start[block + 1] - start[block]):
                indices[end] = start[block] + k if not large else i if k == 0 else extra + k - 1
                end += 1
            indptr[i + 1] = end
        extra += 2 * large
    extra = n
    for block in range(len(start) - 1):
        for _ in range(2 if start[block + 1] - start[block] > LARGEST_DENSE_BLOCK else 0):
            for k in range(start[block + 1] - start[block] + 1):
                indices[end] = start[block] + k if start[block] + k < start[block + 1] else extra
                end += 1
            extra += 1
            indptr[extra] = end


@inner
def write_cone_slopes(
    indptr: Integers, indices: Integers, slopes: Floats, axis: Floats, head: int, end: int,
    eigenvalues: tuple[float, float, float],
) -> None:  # fmt: skip
    """axis[head + 1 : end] is a unit vector, or 0 if all three eigenvalues are the same."""
    p0, p1, p2 = eigenvalues
    even, odd = (p1 + p2) / 2 - p0, (p1 - p2) / 2
    for i in range(head, end):
        first, u = indptr[i], 1.0 if i == head else axis[i]
        if end - head <= LARGEST_DENSE_BLOCK:
            for j in range(head, end):
                weight = even if (i == head) == (j == head) else odd
                slopes[first + j - head] = p0 * (i == j) + weight * u * (1.0 if j == head else axis[j])
            continue
        slopes[first] = p0
        for k in range(2):
            frame, row = _ROOT_HALF * (-u if k == 1 and i > head else u), indices[first + 1 + k]
            slopes[first + 1 + k] = ((p2 if k else p1) - p0) * frame
            slopes[indptr[row] + i - head], slopes[indptr[row + 1] - 1] = frame, -1.0
