"""LU with partial pivoting, in place, for matrices so small that a call to LAPACK would cost more."""

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.jit import inner


@inner
def factor_dense(matrix: Floats, pivots: Integers) -> None:
    """A pivot of 0 stays, and makes the solves give values that are not finite."""
    order = len(pivots)
    for k in range(order):
        best = k
        for i in range(k + 1, order):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if best != k:
            for j in range(order):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        pivot_row = matrix[k, k + 1 :]
        for i in range(k + 1, order):
            if matrix[i, k] != 0:
                matrix[i, k] = multiplier = matrix[i, k] / matrix[k, k]
                row = matrix[i, k + 1 :]
                for j in range(len(row)):
                    row[j] -= multiplier * pivot_row[j]


@inner
def solve_dense(factors: Floats, pivots: Integers, b: Floats) -> None:
    order = len(pivots)
    for i in range(order):
        b[i], b[pivots[i]] = b[pivots[i]], b[i]
        total = b[i]
        for j in range(i):
            total -= factors[i, j] * b[j]
        b[i] = total
    for i in range(order - 1, -1, -1):
        total = b[i]
        for j in range(i + 1, order):
            total -= factors[i, j] * b[j]
        b[i] = total / factors[i, i]


@inner
def solve_dense_transposed(factors: Floats, pivots: Integers, b: Floats) -> None:
    order = len(pivots)
    for i in range(order):
        b[i] = known = b[i] / factors[i, i]
        for j in range(i + 1, order):
            b[j] -= factors[i, j] * known
    for i in range(order - 1, -1, -1):
        known = b[i]
        for j in range(i):
            b[j] -= factors[i, j] * known
    for i in range(order - 1, -1, -1):
        b[i], b[pivots[i]] = b[pivots[i]], b[i]


@inner
def copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
