"""Moving a point to where F and G are defined.

The first undefined node of the tape says what is wrong: a logarithm's argument is negative, say. One over-relaxed
Newton step on that argument mends it, and repeating this is the relaxation method for a system of inequalities.
"""

import math

import numpy as np

from gsoccp.arrays import Floats
from gsoccp.cones.product import INTERVAL, LOWER, UPPER, Cones
from gsoccp.expressions.operations import ACOS, ASIN, COSH, EXP, FIXED_POWER, LOG, POWER, SINH, SQRT, VARIABLE
from gsoccp.expressions.tape import ADJOINT, VALUE, Tape, propagate_adjoints
from gsoccp.jit import inline, inner, kernel
from gsoccp.model.maps import Maps, Point, evaluate
from gsoccp.verdict.yardstick import irregular

# The work allowed, in visits of a node.
_MOST_VISITS = 30_000_000
_MOST_REPAIRS = 2000


def variable_bounds(maps: Maps, cones: Cones) -> Floats:
    """Lower and upper bounds on x, from the scalar rows and cone heads of G that hold one variable."""
    bounds = np.empty((2, len(maps.offset) // 2))
    bounds[0], bounds[1] = -math.inf, math.inf
    _read_bounds(maps, cones, bounds)
    return bounds


@kernel
def _read_bounds(maps: Maps, cones: Cones, bounds: Floats) -> None:
    for block in range(len(cones.kind)):
        row = bounds.shape[1] + cones.start[block]
        entry = maps.indptr[row]
        if maps.indptr[row + 1] == entry + 1 and maps.linear[entry] != 0:
            j, upper = maps.indices[entry], cones.constants[block, UPPER] if cones.kind[block] == INTERVAL else math.inf
            one = (cones.constants[block, LOWER] - maps.offset[row]) / maps.linear[entry]
            other = (upper - maps.offset[row]) / maps.linear[entry]
            bounds[0, j], bounds[1, j] = max(bounds[0, j], min(one, other)), min(bounds[1, j], max(one, other))


@inner
def enter_domain(maps: Maps, bounds: Floats, x: Floats, point: Point, gradient: Floats) -> bool:
    """Leave a defined x alone, and move any other. False if no defined point was found."""
    n = bounds.shape[1]
    for repair in range(min(_MOST_REPAIRS, 20 + _MOST_VISITS // (len(maps.tape.code) + len(maps.indices) + 1))):
        if evaluate(maps, x, point):
            return True
        if repair == 0:
            for j in range(n):
                x[j] = _mirror_into(x[j], bounds[0, j], bounds[1, j], j)
        elif not _repair(maps.tape, x, point.nodes, gradient, n):
            # An overflow, a pole or an argument with no slope: shrink, and step off the exact point.
            for j in range(n):
                x[j] = 0.5 * x[j] if x[j] != 0 and repair % 64 != 1 else x[j] + irregular(j + repair)
    return False


@kernel
def move_into_domain(maps: Maps, bounds: Floats, x: Floats, point: Point, gradient: Floats) -> bool:
    return enter_domain(maps, bounds, x, point, gradient)


@inline
def _mirror_into(value: float, lower: float, upper: float, j: int) -> float:
    if lower < value < upper:
        return value
    depth = max(lower - value, value - upper)
    depth = depth if depth > 0 else irregular(j)
    if depth >= upper - lower:
        depth = (upper - lower) * depth / (depth + 1 + upper - lower)
    return lower + depth if value <= lower else upper - depth


@inner
def _repair(tape: Tape, x: Floats, nodes: Floats, gradient: Floats, n: int) -> bool:
    broken = 0
    while broken < len(nodes) and math.isfinite(nodes[broken, VALUE]):
        broken += 1
    if broken == len(nodes) or tape.code[broken, 0] <= VARIABLE:
        return False
    argument = tape.code[broken, 1]
    change = _wanted_change(tape.code[broken, 0], nodes[argument, VALUE])
    for k in range(len(nodes)):
        nodes[k, ADJOINT] = 1.0 if k == argument else 0.0
    propagate_adjoints(tape, nodes)
    for j in range(n):
        gradient[j] = 0.0
    squares = 0.0
    for k in range(argument + 1):
        if tape.code[k, 0] == VARIABLE:
            gradient[tape.code[k, 1]] = nodes[k, ADJOINT]
            squares += nodes[k, ADJOINT] * nodes[k, ADJOINT]
    if change == 0 or not 0 < squares < math.inf:
        return False
    for j in range(n):
        x[j] += change * gradient[j] / squares
    return True


@inline
def _wanted_change(operation: int, argument: float) -> float:
    if (operation == LOG) | (operation == SQRT) | (operation == FIXED_POWER) | (operation == POWER):
        return -1.8 * argument if argument < 0 else 0.0
    if (operation == ASIN) | (operation == ACOS):
        return math.copysign(0.9, argument) - argument
    return -argument if (operation == EXP) | (operation == SINH) | (operation == COSH) else 0.0
