"""The product of a CSR matrix and a vector, without the cost of making a SciPy matrix."""

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.jit import kernel


@kernel
def multiply(indptr: Indices, indices: Indices, entries: Floats, x: Floats, offset: Floats, out: Floats) -> None:
    """out = Ax + offset."""
    for row in range(len(out)):
        total = 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            total += entries[entry] * x[indices[entry]]
        out[row] = total + offset[row]
