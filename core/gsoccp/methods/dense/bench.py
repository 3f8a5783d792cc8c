"""The work arrays of the dense methods, and the scaled system Φ(x) = 0 that they all solve."""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.control import FUNCTION_EVALUATIONS, ITERATION_LIMIT, ITERATIONS, RUNNING, poll
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.fischer_burmeister import fischer_burmeister
from gsoccp.model.maps import differentiate, evaluate
from gsoccp.verdict.lengths import measure_lengths
from gsoccp.verdict.residual import Court
from gsoccp.verdict.yardstick import LENGTH, ROW_CONSTANT, slope

# The rows of `vectors`. A step counts each variable in its UNIT.
SCALE, UNIT, PHI, STEP, TRIAL, CANDIDATE, BEST, START, ANCHOR, TANGENT, CORRECTED, SCRATCH = range(12)
# The entries of `state`: the residual at BEST, the most iterations, and the largest squared distance from START.
BEST_RESIDUAL, BUDGET, LEASH = range(3)

# What stands in for an infinite scaled derivative.
_STEEP = 1e6
_ITERATIONS_PER_POLL = 8


@bundle
class Bench(NamedTuple):
    vectors: Floats
    slopes: Floats  # the scaled Jacobian of (F, G)
    system: Floats  # a linear system, its right-hand side and its damping
    tether: Floats  # the homotopy's starting map
    bounds: Floats  # on x, lower then upper, where a row of G is one variable
    state: Floats
    counters: Integers
    control: Floats


def new_bench(n: int, bounds: Floats, control: Floats) -> Bench:
    vectors, slopes, system = np.zeros((12, 2 * n + 2)), np.zeros((2 * n, n)), np.zeros((2 * n + 2, n + 2))
    return Bench(vectors, slopes, system, np.zeros((n, n)), bounds, np.zeros(3), np.zeros(4, np.int64), control)


@inline
def copy(source: Floats, target: Floats, n: int) -> None:
    for j in range(n):
        target[j] = source[j]


@inline
def reason_to_stop(bench: Bench) -> int:
    iterations = bench.counters[ITERATIONS]
    if iterations >= bench.state[BUDGET]:
        return ITERATION_LIMIT
    return poll(bench.control) if iterations % _ITERATIONS_PER_POLL == _ITERATIONS_PER_POLL - 1 else RUNNING


@inner
def rescale(court: Court, bench: Bench, x: Floats) -> None:
    """With `court.point` linearised at x: scale each side to size 1, so that no unit is left in the system."""
    maps, stick, point = court.maps, court.stick, court.point
    measure_lengths(maps, stick, x, point, False)
    length = stick.by_variable[LENGTH]
    copy(length, bench.vectors[UNIT], len(length))
    for side in range(len(stick.side_start) - 1):
        first, last, size, norm = stick.side_start[side], stick.side_start[side + 1], 0.0, 0.0
        for row in range(first, last):
            norm = max(norm, abs(point.values[row]))
            size = max(size, min(stick.by_row[ROW_CONSTANT, row], abs(point.values[row])))
        for entry in range(maps.indptr[first], maps.indptr[last]):
            size = max(size, slope(point.jacobian, entry) * length[maps.indices[entry]])
        size = max(size, 0.1 * norm)
        for row in range(first, last):
            bench.vectors[SCALE, row] = 1 / size if 1e-300 < size < math.inf else 1.0


@inner
def merit_at(court: Court, bench: Bench, x: Floats, smoothing: float) -> float:
    """‖Φ(x)‖², or infinity where the map is undefined."""
    bench.counters[FUNCTION_EVALUATIONS] += 1
    if not evaluate(court.maps, x, court.point):
        return math.inf
    merit = merit_here(court, bench, smoothing, 0)
    return merit if merit == merit else math.inf


@inline
def merit_here(court: Court, bench: Bench, smoothing: float, columns: int) -> float:
    scale, phi = bench.vectors[SCALE], bench.vectors[PHI]
    return fischer_burmeister(
        court.cones, court.point.values, scale, smoothing, phi, bench.slopes, bench.system, columns
    )


@inner
def linearize_here(court: Court, bench: Bench, smoothing: float) -> float:
    """At the point last evaluated: PHI, and its Jacobian in the top left of `system`. Returns ‖Φ‖²."""
    maps, slopes = court.maps, bench.slopes
    differentiate(maps, court.point)
    for row in range(len(slopes)):
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            j = maps.indices[entry]
            scaled = court.point.jacobian[entry] * bench.vectors[SCALE, row] * bench.vectors[UNIT, j]
            if not math.isfinite(scaled):
                scaled = math.copysign(_STEEP, scaled) if scaled == scaled else 0.0
            slopes[row, j] = scaled
    return merit_here(court, bench, smoothing, slopes.shape[1])
