"""The matrix of a Newton step, for every method here.

Each linearises its complementarity condition as (I - P) dG + P·gain·(dF + rho·dG) = r. The *slopes* P are block
diagonal, and `gain` and `rho` have a number per row. A second-order cone's block is p0·I + Σ (pk - p0) uk ukᵀ, with
u1, u2 = (1, ±axis)/√2. A large one is never formed: it gets two more unknowns, tk = ukᵀ(gain·(dF + rho·dG) - dG).

The slopes are stored by rows. A small block's row is dense; a large one's is p0 and its two entries for t, and the
two rows that define t come after all n others.
"""

from gsoccp.compiled.arrays import Floats, Indices, Integers
from gsoccp.compiled.jit import inline, inner, kernel

LARGEST_DENSE_BLOCK = 8
_ROOT_HALF = 0.5**0.5
# Keeps an unknown that no row holds, or a repeated row, from making the matrix exactly singular.
_DIAGONAL_SHIFT = 1e-14


@kernel
def lay_out_slopes(start: Indices, indptr: Integers, indices: Integers) -> None:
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
    indptr: Integers, indices: Integers, slopes: Floats, axis: Floats, head: int, end: int, p0: float, p1: float,
    p2: float,
) -> None:  # fmt: skip
    """axis[head + 1 : end] is a unit vector, or 0 if all three slopes are the same."""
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
