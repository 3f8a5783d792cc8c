"""A point that stands still may yet owe that to rounding. These are the ways in which it can."""

import math

from gsoccp.arithmetic.double_double import exact_sum
from gsoccp.arithmetic.doubles import EPSILON, irregular
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import precise_natural_map
from gsoccp.expressions.operations import ADD, DIVIDE, MULTIPLY, NEGATE, SUBTRACT
from gsoccp.expressions.tape import BY_A, BY_B, ROOT, ROW, VALUE
from gsoccp.model.maps import differentiate
from gsoccp.model.precise import DRIFT, ERROR, LOW, SPREAD, UNDERFLOW
from gsoccp.newton.linearization import Linearization, evaluate_at
from gsoccp.newton.sizes import NOISE, SLIGHT, steepness
from gsoccp.schema.cones.layout import LOWER, UPPER

# How many variables away from a constant an anchor still holds.
_SWEEPS = 4
# A share of x that is well beyond its rounding, and changes no slope that is real.
_LAST_BITS = 256 * EPSILON


@inner
def broken_row(line: Linearization) -> int:
    """A row that has a pole within rounding of x, or a jump that x does not hit exactly. -1 if there is none."""
    n, spreads = len(line.x), line.here.doubts[SPREAD]
    for row in range(2 * n):
        jumps = line.engaged[row] and line.natural[row % n] != 0 and spreads[row] > SLIGHT * line.sizes.size[row]
        if jumps or not spreads[row] < math.inf:
            return row
    return -1


@inner
def misread(line: Linearization, trial: int, level: float, out: Floats) -> None:
    """The change in the natural map if each value were off by its doubts, and by `level` times its size."""
    doubts, values, other = line.here.doubts, line.here.point.values, line.beside.doubts
    for row in range(len(values)):
        share = irregular(row * (trial + 1) + trial) * (1 if irregular(row * row + 7 * trial) < 0.75 else -1)
        change = share * (doubts[ERROR, row] + doubts[DRIFT, row] + level * line.sizes.size[row])
        other[DRIFT, row], other[LOW, row] = exact_sum(values[row], doubts[LOW, row] + change)
    precise_natural_map(line.cones, other[DRIFT], other[LOW], line.gain, out)
    for row in range(len(line.x)):
        out[row] -= line.natural[row]


@inner
def variable_set_by_rounding(line: Linearization, shift: Floats) -> int:
    """Given how far a misreading moves x: a variable that it moves out of recognition, or -1.

    One that is 0 but for rounding moves by all of its size too. But the map stays linear over so short a way.
    """
    maps, here, loose = line.maps, line.here, -1
    for j in range(len(line.x)):
        if not abs(shift[j]) <= SLIGHT * line.sizes.length[j]:
            return j
        line.displaced[j] = line.x[j]
        if abs(shift[j]) > SLIGHT * abs(line.x[j]):
            line.displaced[j], loose = line.x[j] + shift[j], j
    if loose < 0 or len(maps.tape.outputs) == 0:
        return -1
    evaluate_at(line, line.displaced, line.beside)
    for row in maps.tape.outputs[:, ROW]:
        rest = line.beside.point.values[row] - here.point.values[row]
        rest += line.beside.doubts[LOW, row] - here.doubts[LOW, row]
        doubt, mover = here.doubts[ERROR, row] + here.doubts[DRIFT, row], -1
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            j = maps.indices[entry]
            if line.displaced[j] != line.x[j]:
                rest -= here.point.jacobian[entry] * (line.displaced[j] - line.x[j])
                mover = j if line.x[j] != 0 else mover
        if mover >= 0 and line.engaged[row] and abs(rest) > SLIGHT * doubt > 0:
            return mover
    return -1


@inner
def variable_far_out(line: Linearization, error: float, level: float, anchors: Floats) -> int:
    """A variable so far beyond its anchor that the error may hide a gap between constants, or -1.

    `anchors` comes with what is known of each variable's size. The constants beside it add to that, and then the other
    variables do. The error times the distance is the gap that may hide. A cone's boundary comes quadratically close to
    its asymptote, so the error times the distance's square must be slight too.
    """
    maps, sides, point, n = line.maps, line.sizes.sides, line.here.point, len(line.x)
    error = max(error, EPSILON)
    most = min(math.sqrt(SLIGHT / error), max(100 * level, NOISE / 100) / error)
    for sweep in range(_SWEEPS + 1):
        if sweep == _SWEEPS:  # a variable that enters no equation answers to the sides that hold with room to spare
            for j in range(n):
                line.displaced[j] = anchors[j]
        for side in range(len(sides) - 1):
            first, last, size = sides[side], sides[side + 1], 0.0
            if not line.engaged[first] and sweep < _SWEEPS:
                continue
            for row in range(first, last):
                size = max(size, abs(line.sizes.constants[row]))
            if first >= n and line.engaged[first]:
                lower, upper = line.cones.constants[side - len(sides) // 2, LOWER : UPPER + 1]
                size = max(size, abs(lower if point.values[first] - lower <= upper - point.values[first] else upper))
            for entry in range(maps.indptr[first], maps.indptr[last]):
                j = maps.indices[entry]
                if abs(line.x[j]) > NOISE * anchors[j]:
                    size = max(size, steepness(point.jacobian, entry) * min(anchors[j], abs(line.x[j])))
            for entry in range(maps.indptr[first], maps.indptr[last]):
                if steepness(point.jacobian, entry) > 0:
                    anchors[maps.indices[entry]] = max(anchors[maps.indices[entry]], size / abs(point.jacobian[entry]))
    for j in range(n):
        anchor = line.displaced[j] if line.displaced[j] > 0 else anchors[j]
        # Where a square overflows, slopes underflow, and nothing can be told.
        if abs(line.x[j]) > most * anchor > 0 or line.x[j] * line.x[j] * UNDERFLOW > 1:
            return j
    return -1


@inner
def variable_drowning_a_term(line: Linearization, error: float, anchors: Floats) -> int:
    """A variable beyond its anchor in a nonlinear row whose error is as large as one of its own terms, or -1."""
    maps = line.maps
    _find_least_terms(line)
    for output in range(len(maps.tape.outputs)):
        row = maps.tape.outputs[output, ROW]
        if _drowns_a_term(line, output, error):
            for j in maps.indices[maps.indptr[row] : maps.indptr[row + 1]]:
                if abs(line.x[j]) > 2 * anchors[j]:
                    return int(j)
    return -1


@inner
def drop_slopes_of_rounding(line: Linearization, error: float) -> bool:
    """In rows that drown a term, a slope that x's last bits decide is 0. Returns whether there was one.

    With x1 at a rounded 1/3, x2*(3*x1 - 1) + 1 has a slope in x2, which makes a singular matrix look regular.
    """
    maps, drowns, dropped = line.maps, False, False
    _find_least_terms(line)
    for output in range(len(maps.tape.outputs)):
        drowns |= _drowns_a_term(line, output, error)
    for j in range(len(line.x)):
        line.displaced[j] = line.x[j] * (1 + _LAST_BITS * irregular(j))
    if not (drowns and evaluate_at(line, line.displaced, line.beside)):
        return False
    differentiate(maps, line.beside.point)
    _find_least_terms(line)
    slopes, beside = line.here.point.jacobian, line.beside.point.jacobian
    for output in range(len(maps.tape.outputs)):
        row = maps.tape.outputs[output, ROW]
        if _drowns_a_term(line, output, error):
            for entry in range(maps.indptr[row], maps.indptr[row + 1]):
                if abs(beside[entry] - slopes[entry]) > abs(slopes[entry]) / 2 > 0:
                    line.scaled[entry], dropped = 0.0, True
    return dropped


@inline
def _drowns_a_term(line: Linearization, output: int, error: float) -> bool:
    row, term = line.maps.tape.outputs[output, ROW], line.beside.of_nodes[LOW, line.maps.tape.outputs[output, ROOT]]
    return bool(line.engaged[row] and max(error, EPSILON) * line.sizes.size[row] > SLIGHT * term)


@inner
def _find_least_terms(line: Linearization) -> None:
    least = line.beside.of_nodes[LOW]
    for k in range(len(least)):
        least[k] = _least_term(line, least, k)


@inline
def _least_term(line: Linearization, least: Floats, k: int) -> float:
    """The least of the terms that node k adds up, leaving out those that vanish within rounding."""
    operation, a, b = line.maps.tape.code[k]
    nodes = line.here.point.nodes
    if (operation == ADD) | (operation == SUBTRACT) | (operation == NEGATE):
        return float(min(least[a], least[b]))
    if _is_solid(line, k):
        return float(abs(nodes[k, VALUE]))
    if ((operation == MULTIPLY) | (operation == DIVIDE)) and _is_solid(line, b):
        return float(abs(nodes[k, BY_A]) * least[a])
    return abs(nodes[k, BY_B]) * least[b] if operation == MULTIPLY and _is_solid(line, a) else math.inf


@inner
def _is_solid(line: Linearization, k: int) -> bool:
    doubts = line.here.of_nodes
    return bool(doubts[ERROR, k] + doubts[DRIFT, k] + doubts[SPREAD, k] < SLIGHT * abs(line.here.point.nodes[k, VALUE]))
