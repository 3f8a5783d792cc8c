"""Gaussian elimination with complete pivoting, which finds a matrix's rank whatever the units of its rows and columns.

Beside each entry it keeps the sum of the magnitudes that went into it. An entry that has cancelled to their rounding is
0. One that is merely tiny is a pivot like any other.
"""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner

# Some 250 roundings: the data's own, and those of the elimination.
CANCELLED = 2.0**-44


@bundle
class Elimination(NamedTuple):
    """The caller fills `matrix` and `magnitudes`. Rows and columns stay in their places."""

    matrix: Floats
    magnitudes: Floats
    multipliers: Floats
    rows: Integers  # the pivots' rows in order, then the dependent ones
    columns: Integers  # for each row, the column of its largest entry


def new_elimination(order: int) -> Elimination:
    return Elimination(*np.empty((3, order, order)), *np.empty((2, order), np.int64))


@inner
def eliminate(system: Elimination) -> int:
    """Returns the rank."""
    matrix, magnitudes, rows, columns = system.matrix, system.magnitudes, system.rows, system.columns
    order = len(rows)
    for i in range(order):
        rows[i], columns[i] = i, _clean(matrix[i], magnitudes[i])
    for k in range(order):
        for place in range(k + 1, order):
            if abs(matrix[rows[place], columns[rows[place]]]) > abs(matrix[rows[k], columns[rows[k]]]):
                rows[k], rows[place] = rows[place], rows[k]
        pivot_row, pivot_magnitudes, column = matrix[rows[k]], magnitudes[rows[k]], columns[rows[k]]
        if pivot_row[column] == 0:
            return k
        for i in rows[k + 1 :]:
            row, sums = matrix[i], magnitudes[i]
            system.multipliers[i, k] = factor = row[column] / pivot_row[column]
            if factor != 0:
                # The factor is as unsure as the two entries that it comes from.
                doubt = (sums[column] + abs(factor) * pivot_magnitudes[column]) / abs(pivot_row[column])
                for j in range(order):
                    row[j] -= factor * pivot_row[j]
                    sums[j] = max(sums[j], max(abs(factor) * pivot_magnitudes[j], 0.5 * doubt * abs(pivot_row[j])))
                row[column] = 0.0
                columns[i] = _clean(row, sums)
    return order


@inline
def _clean(row: Floats, magnitudes: Floats) -> int:
    largest, place = 0.0, 0
    for j in range(len(row)):
        if not abs(row[j]) > CANCELLED * magnitudes[j]:
            row[j] = 0.0
        elif abs(row[j]) > largest:
            largest, place = abs(row[j]), j
    return place


@inner
def substitute(system: Elimination, rank: int, right_side: Floats, solution: Floats) -> None:
    """The dependent rows are left out, and the unknowns without a pivot are 0. `right_side` is used up."""
    rows = system.rows
    for k in range(len(rows)):
        solution[k] = 0.0
        for earlier in range(min(k, rank)):
            right_side[rows[k]] -= system.multipliers[rows[k], earlier] * right_side[rows[earlier]]
    for k in range(rank - 1, -1, -1):
        row, column, total = system.matrix[rows[k]], system.columns[rows[k]], right_side[rows[k]]
        for j in range(len(rows)):
            total -= row[j] * solution[j]
        solution[column] = total / row[column]
