"""A small damped linear system by Householder reflections, which do not square the condition number."""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inner

# For a matrix of size 1: just enough to keep rounding out of a null space.
LEAST_DAMPING = 1e-13


@inner
def solve_damped(system: Floats, n: int, damping: float, solution: Floats, scratch: Floats) -> None:
    """Minimise ‖A s + b‖² + damping²‖s‖². `system[:n]` holds A, then b in column n; it is overwritten."""
    width = n + 1
    for k in range(n):
        # Damping row k has one entry until step k, so it joins only now.
        for j in range(width):
            system[n + k, j] = 0.0
        system[n + k, k] = damping
        _reflect(system, k, n + k + 1, width, scratch)
    for k in range(n - 1, -1, -1):
        total = system[k, n]
        for j in range(k + 1, n):
            total += system[k, j] * solution[j]
        solution[k] = -total / system[k, k]


@inner
def _reflect(system: Floats, k: int, last: int, width: int, sums: Floats) -> None:
    """Clear column k below its diagonal. Indices counted from 0 within views let the row loops vectorise."""
    squares = 0.0
    for i in range(k, last):
        squares += system[i, k] * system[i, k]
    diagonal = -math.copysign(math.sqrt(squares), system[k, k])
    system[k, k] -= diagonal
    factor, rest = 1 / (diagonal * system[k, k]), width - k - 1
    for j in range(rest):
        sums[j] = 0.0
    for i in range(k, last):
        weight, row = system[i, k], system[i, k + 1 :]
        if weight != 0:
            for j in range(rest):
                sums[j] += weight * row[j]
    for i in range(k, last):
        weight, row = factor * system[i, k], system[i, k + 1 :]
        if weight != 0:
            for j in range(rest):
                row[j] += weight * sums[j]
    system[k, k] = diagonal
