"""The connected components of a sparse matrix, by union-find."""

import numpy as np

from gsoccp.compiled.arrays import Indices, Integers
from gsoccp.compiled.jit import inline, kernel


def label_components(indptr: Indices, indices: Indices, columns: int) -> tuple[Integers, Integers]:
    """A label for each column and one for each row, the same where entries join them, numbered by first column."""
    labels = np.arange(columns + len(indptr) - 1, dtype=np.int64)
    _label(indptr, indices, labels)
    return labels[:columns], labels[columns:]


def label_square(indptr: Indices, indices: Indices, start: Indices | Integers) -> Integers:
    """For a square matrix whose row i stands for variable i: each variable's component.

    The rows of a block, from one `start` on, stay together.
    """
    heads = start[:-1].astype(np.int64)
    labels = np.concatenate((heads.repeat(np.diff(start)), heads))
    _label(indptr[start], indices, labels)
    return labels[: start[-1]]


@inline
def _root(parent: Integers, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel
def _label(indptr: Indices, indices: Indices, parent: Integers) -> None:
    """A root is the least member of its component, so one pass in order can number them all."""
    rows = len(indptr) - 1
    for row in range(rows):
        root = _root(parent, len(parent) - rows + row)
        for entry in range(indptr[row], indptr[row + 1]):
            other = _root(parent, parent[indices[entry]])
            parent[max(root, other)] = root = min(root, other)
    count = 0
    for i in range(len(parent)):
        is_root = parent[i] == i
        parent[i] = count if is_root else parent[parent[i]]
        count += is_root
