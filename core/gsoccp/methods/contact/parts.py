"""The groups of variables that a square sparse matrix links, such as heaps of bodies that do not touch."""

import numpy as np

from gsoccp.compiled.arrays import Indices, Integers
from gsoccp.compiled.jit import inline, kernel


def label_parts(indptr: Indices, indices: Indices, start: Indices) -> Integers:
    """Each variable's part, numbered by first appearance. The rows of a block, from one `start` on, stay together."""
    labels = np.arange(start[-1], dtype=np.int64)
    _label(indptr, indices, start, labels)
    return labels


@inline
def _root(parent: Integers, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel
def _label(indptr: Indices, indices: Indices, start: Indices, parent: Integers) -> None:
    for block in range(len(start) - 1):
        root = _root(parent, int(parent[start[block]]))
        for row in range(start[block], start[block + 1]):
            for entry in range(indptr[row], indptr[row + 1] + 1):
                other = _root(parent, parent[indices[entry] if entry < indptr[row + 1] else row])
                parent[max(root, other)] = root = min(root, other)
    count = 0
    for i in range(len(parent)):
        is_root = parent[i] == i
        parent[i] = count if is_root else parent[parent[i]]
        count += is_root
