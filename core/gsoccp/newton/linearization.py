"""The natural map at a point, in double-double, and its Newton matrix with each side and column at size 1."""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.arithmetic.doubles import EPSILON, irregular
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inner
from gsoccp.cones.product import Cones, natural_block, precise_natural_map
from gsoccp.cones.slopes import Slopes
from gsoccp.linear.dense import Elimination
from gsoccp.model.maps import Maps, differentiate
from gsoccp.model.model import Model
from gsoccp.model.precise import DRIFT, ERROR, LOW, UNDERFLOW, Precise, evaluate_precisely, new_precise
from gsoccp.model.rounding import Rounding
from gsoccp.newton.lost_slopes import recover_lost_slopes
from gsoccp.newton.sizes import Sizes, measure_sizes, steepness
from gsoccp.schema.cones.layout import LOWER, UPPER

# Stand in for a scaled slope that is lost, or infinite. They leave room for products.
_FLAT, _STEEP = 1e-120, 1e100


@bundle
class Linearization(NamedTuple):
    maps: Maps
    rounding: Rounding
    cones: Cones
    sizes: Sizes
    slopes: Slopes
    here: Precise
    beside: Precise
    x: Floats
    spread: Floats  # by variable: how unsure x is
    displaced: Floats
    bias: Floats  # one factor on every gain, which decides ties between F = 0 and G = 0
    gain: Floats  # by row of F: G's size over F's, which gives the natural map one unit
    natural: Floats
    engaged: Floats  # by row: 1 if its side enters the Newton matrix
    unit: Floats  # by variable: what 1 stands for in the matrix's unknowns
    scaled: Floats  # the Jacobian's entries in those units


def new_linearization(model: Model, sizes: Sizes, slopes: Slopes) -> Linearization:
    n, maps = model.n, model.maps
    here, beside = new_precise(maps), new_precise(maps)
    x, spread, displaced, gain, natural, unit = np.zeros((6, n))
    work = x, spread, displaced, np.ones(1), gain, natural, np.empty(2 * n), unit, np.empty(len(maps.indices))
    return Linearization(maps, model.rounding, model.cones, sizes, slopes, here, beside, *work)


@inner
def evaluate_at(line: Linearization, x: Floats, into: Precise) -> bool:
    return evaluate_precisely(line.maps, line.rounding, x, line.spread, into)


@inner
def examine(line: Linearization) -> tuple[float, int]:
    """The backward error at x, which is infinite where the map is undefined, and the worst row. Fills `natural`."""
    sizes, point, doubts = line.sizes, line.here.point, line.here.doubts
    if not evaluate_at(line, line.x, line.here):
        return math.inf, -1
    differentiate(line.maps, point)
    if len(line.maps.tape.outputs) > 0:
        recover_lost_slopes(line.maps, line.rounding, line.x, line.here, line.beside, line.unit, line.scaled)
    measure_sizes(line.maps, sizes, line.x, point, False)
    for side in range(len(sizes.sides) - 1):
        # Typed numbers that cancel are terms too, though no slope shows them.
        size = 0.0
        for row in range(sizes.sides[side], sizes.sides[side + 1]):
            size = max(size, sizes.curved[row] * doubts[DRIFT, row] / EPSILON)
        for row in range(sizes.sides[side], sizes.sides[side + 1]):
            sizes.terms[row], sizes.size[row] = max(sizes.terms[row], size), max(sizes.size[row], size)
    n, largest, worst = len(line.x), -1.0, 0
    for block in range(len(line.cones.start) - 1):
        # A bound is a constant too, so a side that is near one does not vanish and borrows no size.
        row = n + line.cones.start[block]
        for bound in line.cones.constants[block, LOWER : UPPER + 1]:
            if abs(point.values[row] - bound) < abs(bound) / 2:
                sizes.size[row] = sizes.terms[row]
    for row in range(n):
        sizes.size[row + n * (line.bias[0] > 1)] *= max(line.bias[0], 1 / line.bias[0])
        line.gain[row] = sizes.size[n + row] / sizes.size[row]
    precise_natural_map(line.cones, point.values, doubts[LOW], line.gain, line.natural)
    for row in range(n):
        error = abs(line.natural[row]) / sizes.size[n + row]
        error = error if error < 1 and UNDERFLOW < line.gain[row] < 1 / UNDERFLOW else 1.0
        largest, worst = (error, row) if error > largest else (largest, worst)
    return largest, worst


@inner
def scale_matrix(line: Linearization) -> None:
    """After `examine`: fill `slopes`, `engaged`, `unit` and `scaled`."""
    maps, sizes, point, slopes, n = line.maps, line.sizes, line.here.point, line.slopes, len(line.x)
    start, f = line.cones.start, line.displaced
    for row in range(n):
        f[row], line.unit[row] = line.gain[row] * point.values[row], math.inf
    for block in range(len(start) - 1):
        natural_block(line.cones, block, point.values[n:], f, 0.0, slopes)
        uses_F, uses_G = False, False
        for row in range(start[block], start[block + 1]):
            for place in range(slopes.indptr[row], slopes.indptr[row + 1]):
                uses_F |= slopes.entries[place] != 0
                uses_G |= slopes.entries[place] != (slopes.indices[place] == row)
        for row in range(start[block], start[block + 1]):
            line.engaged[row], line.engaged[n + row] = uses_F, uses_G
    for row in range(2 * n):
        for entry in range(maps.indptr[row], maps.indptr[row + 1] if line.engaged[row] else 0):
            j = maps.indices[entry]
            line.unit[j] = min(line.unit[j], sizes.size[row] / steepness(point.jacobian, entry))
    for j in range(n):
        line.unit[j] = min(line.unit[j], _STEEP * sizes.length[j]) if line.unit[j] < math.inf else sizes.length[j]
    for row in range(2 * n):
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            slope = point.jacobian[entry] * line.unit[maps.indices[entry]] / sizes.size[row]
            if sizes.curved[row] and math.isnan(line.scaled[entry]):
                # The row may or may not depend on this variable. If that matters, the point will not stand still.
                slope = _FLAT * irregular(entry)
                line.here.doubts[ERROR, row] = max(line.here.doubts[ERROR, row], math.sqrt(_FLAT) * sizes.size[row])
            line.scaled[entry] = min(max(slope, -_STEEP), _STEEP) if slope == slope else 0.0


@inner
def assemble_densely(line: Linearization, system: Elimination) -> None:
    """(I - P) dG + P dF, as `newton.slopes` has it. A slope that is neither 0 nor 1 has an error of the size of 1."""
    maps, slopes, n = line.maps, line.slopes, len(line.x)
    for i in range(len(system.rows)):
        row, magnitudes = system.matrix[i], system.magnitudes[i]
        for j in range(len(row)):
            row[j] = magnitudes[j] = 0.0
        for place in range(slopes.indptr[i], slopes.indptr[i + 1]):
            k, p = slopes.indices[place], slopes.entries[place]
            if k >= n:
                row[k], magnitudes[k] = p, 1.0
                continue
            for half in range(2):
                weight = (i == k) - p if half else p
                for entry in range(maps.indptr[k + half * n], maps.indptr[k + half * n + 1] if weight != 0 else 0):
                    row[maps.indices[entry]] += weight * line.scaled[entry]
                    magnitudes[maps.indices[entry]] += abs(line.scaled[entry])
