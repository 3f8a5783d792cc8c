"""F and G in double-double, with first-order bounds on what is uncertain in each value."""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.arithmetic.double_double import PRECISION, add, exact_product
from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.jets import apply
from gsoccp.expressions.operations import ADD, CONSTANT, DIVIDE, MULTIPLY, NEGATE, SQRT, SQUARE, SUBTRACT, VARIABLE
from gsoccp.expressions.precise import is_regular, jump, precise, precise_error
from gsoccp.expressions.tape import BY_A, BY_B, ROOT, ROW, VALUE, Tape, is_choice, is_taken
from gsoccp.model.maps import Maps, Point, new_point
from gsoccp.model.rounding import Rounding

# The rows of a table of doubts, which has a column for each node or value. LOW completes the value. ERROR comes from
# the arithmetic, DRIFT from the rounding of typed numbers, and SPREAD from a stated doubt in x. SPREAD takes in any
# jump that the three straddle, and is infinite where they touch a pole.
LOW, ERROR, DRIFT, SPREAD = range(4)
DOUBTS = 4

UNDERFLOW = 1e-280
# A function is not known where its slope changes by this share within the doubt in its argument.
_BLURRED = 1e-3


@bundle
class Precise(NamedTuple):
    """The map at one x."""

    point: Point
    of_nodes: Floats
    doubts: Floats  # of the values


def new_precise(maps: Maps) -> Precise:
    return Precise(new_point(maps), np.empty((DOUBTS, len(maps.tape.code))), np.empty((DOUBTS, len(maps.offset))))


@inner
def evaluate_precisely(maps: Maps, rounding: Rounding, x: Floats, spread: Floats, into: Precise) -> bool:
    """As `evaluate`, with x unsure by `spread`."""
    point, of_nodes, doubts = into.point, into.of_nodes, into.doubts
    values, outputs = point.values, maps.tape.outputs
    for row in range(len(values)):
        total = maps.offset[row], rounding.offset_low[row]
        terms, drift, low = 0.0, rounding.offset_radius[row], 0.0
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            factor = x[maps.indices[entry]]
            if factor != 0:
                total = add(total, exact_product(maps.linear[entry], factor))
                terms, low = terms + abs(maps.linear[entry] * factor), low + rounding.linear_low[entry] * factor
                drift += rounding.linear_radius[entry] * abs(factor)
        values[row], doubts[LOW, row] = add(total, (low, 0.0))
        doubts[ERROR, row], doubts[DRIFT, row], doubts[SPREAD, row] = PRECISION * terms, drift, 0.0
    run_precisely(maps.tape, rounding.constant_radius, x, spread, point.nodes, of_nodes)
    for output in range(len(outputs)):
        row, root = outputs[output, ROW], outputs[output, ROOT]
        values[row] = point.nodes[root, VALUE]
        for doubt in range(DOUBTS):
            doubts[doubt, row] = of_nodes[doubt, root]
    defined = True
    for row in range(len(values)):
        defined &= math.isfinite(values[row])
    return defined


@inner
def run_precisely(tape: Tape, radii: Floats, x: Floats, spread: Floats, nodes: Floats, doubts: Floats) -> None:
    """As `run_forward`, without second derivatives."""
    code = tape.code
    for k in range(len(code)):
        operation, a, b = code[k, 0], code[k, 1], code[k, 2]
        doubts[LOW, k] = doubts[ERROR, k] = doubts[DRIFT, k] = doubts[SPREAD, k] = 0.0
        if operation == CONSTANT:
            nodes[k, VALUE], doubts[DRIFT, k] = tape.constants[a], radii[a]
            continue
        if operation == VARIABLE:
            nodes[k, VALUE], doubts[SPREAD, k] = x[a], spread[a]
            continue
        left, right = nodes[a, VALUE], nodes[b, VALUE]
        value, doubts[LOW, k] = precise(operation, (left, doubts[LOW, a]), (right, doubts[LOW, b]))
        jet = apply(operation, left, right)
        nodes[k, VALUE], nodes[k, BY_A], nodes[k, BY_B] = value, jet[1], jet[2]
        taken = is_taken(operation, left)
        for doubt in range(ERROR, DOUBTS):
            from_right = _passed_on(jet[2], doubts[doubt, b]) if taken else 0.0
            doubts[doubt, k] = _passed_on(jet[1], doubts[doubt, a]) + from_right
        if not _is_exact(operation, left, right, doubts[LOW, a] == doubts[LOW, b] == 0, value):
            doubts[ERROR, k] += precise_error(operation, left, right, value)
        unsure = (left == 0 and doubts[ERROR, a] > 0) or (taken and right == 0 and doubts[ERROR, b] > 0)
        if value == 0 and unsure and not is_cleared(code, nodes, doubts, k):
            doubts[ERROR, k] = max(doubts[ERROR, k], UNDERFLOW)  # a slope of 0 would hide that an operand underflowed
        reach_a, reach_b = _reach(doubts, a), _reach(doubts, b)
        blurred = a == b and _BLURRED * (abs(jet[1]) + abs(value)) < abs(jet[3]) * reach_a < math.inf
        if (blurred and (operation != SQUARE) & (operation != SQRT)) or not is_regular(
            operation, left, reach_a, right, reach_b
        ):
            doubts[SPREAD, k] = math.inf
        elif is_choice(code, k) and _reach(doubts, code[a, 1]) > 0:
            first, second = code[a, 2], code[b, 2]
            gap = abs(nodes[first, VALUE] - nodes[second, VALUE]) + _reach(doubts, first) + _reach(doubts, second)
            doubts[SPREAD, k] = gap if math.isfinite(gap) else 0.0  # a branch may be undefined where it is not taken
        elif reach_a + reach_b > 0:
            doubts[SPREAD, k] += jump(operation, left, reach_a, right, reach_b)


@inner
def is_cleared(code: Indices, nodes: Floats, doubts: Floats, k: int) -> bool:
    """Whether node k is a product or a quotient that a sure 0 makes 0."""
    cleared = False
    for operand in code[k, 1:]:
        cleared |= (nodes[operand, VALUE] == 0) & (doubts[ERROR, operand] == 0)
    return cleared and (code[k, 0] == MULTIPLY) | (code[k, 0] == DIVIDE)


@inline
def _reach(doubts: Floats, k: int) -> float:
    return float(doubts[ERROR, k] + doubts[DRIFT, k] + doubts[SPREAD, k])


@inline
def _passed_on(slope: float, doubt: float) -> float:
    """Where the slope is infinite, as for sqrt at 0, a doubt grows to its root."""
    if doubt == 0 or doubt == math.inf:
        return doubt
    return abs(slope) * doubt if math.isfinite(slope) else math.sqrt(doubt)


@inline
def _is_exact(operation: int, a: float, b: float, plain: bool, value: float) -> bool:
    """Sums and products of plain doubles are, and so are the usual values at 0, such as exp(0) and 0³."""
    if (operation == ADD) | (operation == SUBTRACT):
        return plain or a == 0 or b == 0
    if (operation == MULTIPLY) | (operation == SQUARE):
        return (plain and abs(value) > UNDERFLOW) or a == 0 or b == 0
    return operation == NEGATE or (a == 0 and (value == 0 or value == 1))
