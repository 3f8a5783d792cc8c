"""The matrix of a Newton step, for every method here.

Each linearises its complementarity condition as (I - P) dG + P·gain·(dF + rho·dG) = r, where `gain` and `rho` have a
number per row. `cones.slopes` says how the slopes P are stored.
"""

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.compiled.jit import inline, kernel

# Keeps an unknown that no row holds, or a repeated row, from making the matrix exactly singular.
_DIAGONAL_SHIFT = 1e-14


@kernel
def find_pattern(
    slope_ptr: Integers, slope_rows: Integers, jacobian_ptr: Indices, columns: Indices, seen: Integers,
    indptr: Indices, indices: Indices,
) -> None:  # fmt: skip
    n, end = (len(jacobian_ptr) - 1) // 2, 0
    for i in range(len(seen)):
        for slope in range(slope_ptr[i], slope_ptr[i + 1]):
            k = slope_rows[slope]
            for half in range(2 if k < n else 0):
                for entry in range(jacobian_ptr[k + half * n], jacobian_ptr[k + half * n + 1]):
                    end = _include(seen, indices, end, i, columns[entry])
            end = _include(seen, indices, end, i, k)
        indptr[i + 1] = end


@inline
def _include(seen: Integers, indices: Indices, end: int, row: int, column: int) -> int:
    if seen[column] == row:
        return end
    seen[column], indices[end] = row, column
    return end + 1


@kernel
def assemble(
    slope_ptr: Integers, slope_rows: Integers, slopes: Floats, gain: Floats, rho: Floats, coupling: Floats,
    jacobian_ptr: Indices, columns: Indices, jacobian: Floats, row: Floats, indptr: Indices, indices: Indices,
    entries: Floats,
) -> None:  # fmt: skip
    """A contact's head of dF gains coupling·dF of its tail. `row` is work space, all zeros before and after."""
    n = len(gain)
    for i in range(len(row)):
        row[i] = _DIAGONAL_SHIFT
        for slope in range(slope_ptr[i], slope_ptr[i + 1]):
            k, p = slope_rows[slope], slopes[slope]
            if k >= n:
                row[k] += p
                continue
            of_F = p * gain[k] + slopes[slope_ptr[i]] * coupling[k]
            for half in range(2):
                weight = (i == k) - p + of_F * rho[k] if half else of_F
                if weight != 0:
                    for entry in range(jacobian_ptr[k + half * n], jacobian_ptr[k + half * n + 1]):
                        row[columns[entry]] += weight * jacobian[entry]
        for entry in range(indptr[i], indptr[i + 1]):
            entries[entry], row[indices[entry]] = row[indices[entry]], 0.0
