"""A way out of a stationary point that is not a solution: follow a path, uphill too, instead of descending.

H(x, t) = (1 - t)·Φ_{tε}(x) + t·B(x - x₀) has the root x₀ at t = 1, and the problem's solutions at t = 0. For G(x) = x,
B = I and a coercive F, almost every x₀ is joined to a solution by a smooth path (Billups and Watson, 2002). The path
is followed by arclength, so t may rise on the way. Its points are (x / UNIT, t).
"""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import INNER_ITERATIONS, ITERATIONS, RUNNING
from gsoccp.compiled.jit import inline, inner
from gsoccp.methods.dense.bench import (
    ANCHOR,
    CANDIDATE,
    CORRECTED,
    PHI,
    SCRATCH,
    STEP,
    TANGENT,
    TRIAL,
    UNIT,
    Bench,
    copy,
    linearize_here,
    merit_at,
    reason_to_stop,
)
from gsoccp.methods.dense.least_squares import solve_damped
from gsoccp.verdict.residual import Court

_SMOOTHING = 0.3
_END = 1e-5
_CORRECTIONS = 5
_DIFFERENCE = 1e-6


@inner
def follow_path(court: Court, bench: Bench, x: Floats, F_weight: float, most_steps: int) -> None:
    """With the scales set at x: move x to the path's end, or as far as it can be followed. B = G' + F_weight·F'."""
    n, vectors = len(bench.tether), bench.vectors
    here, tangent, corrected = vectors[CANDIDATE], vectors[TANGENT], vectors[CORRECTED]
    linearize_here(court, bench, 0.0)
    for i in range(n):
        here[i] = vectors[ANCHOR, i] = x[i] / vectors[UNIT, i]
        tangent[i] = 0.0
        for j in range(n):
            bench.tether[i, j] = bench.slopes[n + i, j] + F_weight * bench.slopes[i, j]
    here[n], tangent[n], stride = 1.0, -1.0, 0.02
    for step in range(most_steps):
        if here[n] + stride * tangent[n] < 0.1 * here[n]:
            stride = -0.9 * here[n] / tangent[n]
        for i in range(n + 1):
            corrected[i] = here[i] + stride * tangent[i]
        corrections = _correct(court, bench, stride)
        length, turn = 0.0, 0.0
        for i in range(n + 1):
            length += (corrected[i] - here[i]) * (corrected[i] - here[i])
            turn += (corrected[i] - here[i]) * tangent[i]
        length = math.sqrt(length)
        if corrections > _CORRECTIONS or not (turn > 0.7 * length or step == 0 or stride < 1e-6):
            stride *= 0.3
        else:
            for i in range(n + 1):
                tangent[i], here[i] = (corrected[i] - here[i]) / length, corrected[i]
            stride = length * (2.0 if corrections <= 3 else 1.0)
        if not (_END < here[n] < 2 and 1e-9 < stride < 1e12) or reason_to_stop(bench) != RUNNING:
            break
    for j in range(n):
        x[j] = here[j] * vectors[UNIT, j]


@inner
def _correct(court: Court, bench: Bench, stride: float) -> int:
    """Newton's method on H within the plane across the tangent. Returns its count, or more than the limit."""
    n, vectors, system = len(bench.tether), bench.vectors, bench.system
    corrected, step, previous = vectors[CORRECTED], vectors[STEP], stride
    bench.counters[ITERATIONS] += 1
    for correction in range(1, _CORRECTIONS + 1):
        for j in range(n):
            vectors[TRIAL, j] = corrected[j] * vectors[UNIT, j]
        if merit_at(court, bench, vectors[TRIAL], _SMOOTHING * (corrected[n] + _DIFFERENCE)) == math.inf:
            break
        _assemble(court, bench, corrected[n])
        bench.counters[INNER_ITERATIONS] += 1
        solve_damped(system, n + 1, 1e-13, step, vectors[SCRATCH])
        moved = 0.0
        for i in range(n + 1):
            corrected[i] += step[i]
            moved += step[i] * step[i]
        moved = math.sqrt(moved)
        if moved < 1e-3 * stride:
            return correction
        if not moved < (1.0 if correction == 1 else 0.6) * previous and stride > 1e-6:
            break
        previous = moved
    return _CORRECTIONS + 1


@inline
def _assemble(court: Court, bench: Bench, t: float) -> None:
    """PHI holds Φ at a slightly larger t, which gives the derivative in the smoothing by a difference."""
    n, vectors, system = len(bench.tether), bench.vectors, bench.system
    copy(vectors[PHI], vectors[SCRATCH], n)
    linearize_here(court, bench, _SMOOTHING * t)
    for i in range(n):
        phi, pull = vectors[PHI, i], 0.0
        for j in range(n):
            pull += bench.tether[i, j] * (vectors[CORRECTED, j] - vectors[ANCHOR, j])
            system[i, j] = (1 - t) * system[i, j] + t * bench.tether[i, j]
        system[i, n] = pull - phi + (1 - t) * (vectors[SCRATCH, i] - phi) / _DIFFERENCE
        system[i, n + 1] = (1 - t) * phi + t * pull
    copy(vectors[TANGENT], system[n], n + 1)
    system[n, n + 1] = 0.0
