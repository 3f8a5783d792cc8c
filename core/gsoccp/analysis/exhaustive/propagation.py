"""Forward-backward propagation (Benhamou, Goualard, Granvilliers and Puget, 1999): from what F and G may be, to x.

Each function here shrinks intervals in place without losing a solution, and returns False if none is left.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.intervals import Interval
from gsoccp.arithmetic.ranges import PI, overlap, power
from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions import operations as op
from gsoccp.expressions.enclosures import domain, enclose, enclose_inverse
from gsoccp.expressions.tape import ROOT, ROW, is_choice, is_taken
from gsoccp.verdict.proof.enclosure import VALUE, Enclosure

_STEPS = np.array([entry.whole for entry in op.OPERATIONS])


@inner
def narrow(intervals: Floats, i: int, allowed: Interval) -> bool:
    """An end that is NaN rules nothing out."""
    if allowed[0] > intervals[i, 0]:
        intervals[i, 0] = allowed[0]
    if allowed[1] < intervals[i, 1]:
        intervals[i, 1] = allowed[1]
    return bool(intervals[i, 0] <= intervals[i, 1])


@inner
def factor(a: Interval, b: Interval, product: Interval) -> Interval:
    """The part of a that, times some b, can give the product."""
    if iv.contains(b, 0.0) & iv.contains(product, 0.0):
        return a
    above = iv.intersect(a, iv.divide(product, (max(b[0], 0.0), b[1]))) if b[1] > 0 else iv.EMPTY
    below = iv.intersect(a, iv.divide(product, (b[0], min(b[1], 0.0)))) if b[0] < 0 else iv.EMPTY
    return iv.hull(above, below)


@inner
def with_size(a: Interval, size: Interval) -> Interval:
    """The part of a whose absolute value lies in `size`."""
    return iv.hull(iv.intersect(a, size), iv.intersect(a, iv.negate(size)))


@inner
def leg(a: Interval, length: Interval, other_squares: Interval) -> Interval:
    """The part of a for which a² + other_squares can be length²."""
    square = iv.subtract(iv.square(length), other_squares)
    return with_size(a, iv.sqrt(square)) if square[1] >= 0 else iv.EMPTY


@inner
def through_affine_rows(enclosure: Enclosure, values: Floats, box: Floats, sums: Floats) -> bool:
    """A nonlinear row has no coefficients here, and is left out."""
    for row in range(len(values)):
        first, count = enclosure.indptr[row], np.int64(enclosure.indptr[row + 1]) - np.int64(enclosure.indptr[row])
        if (values[row, 0] <= enclosure.values[row, 0]) & (enclosure.values[row, 1] <= values[row, 1]):
            continue
        later = iv.load(enclosure.offset, row)
        for k in range(count - 1, -1, -1):
            iv.store(sums, k, later)
            term = iv.multiply(iv.load(enclosure.linear, first + k), iv.load(box, enclosure.indices[first + k]))
            later = iv.add(later, term)
        left = iv.load(values, row)
        for k in range(count):
            coefficient, j = iv.load(enclosure.linear, first + k), enclosure.indices[first + k]
            if not iv.contains(coefficient, 0.0):
                term = iv.subtract(left, iv.load(sums, k))
                if not narrow(box, j, iv.divide(term, coefficient)):
                    return False
            left = iv.subtract(left, iv.multiply(coefficient, iv.load(box, j)))
    return True


@inner
def through_tape(enclosure: Enclosure, values: Floats, box: Floats, needed: NDArray[np.bool_]) -> bool:
    """After `enclose_values`, whose nodes it uses up. A node in a branch that may not be taken says nothing."""
    code, outputs, nodes = enclosure.tape.code, enclosure.tape.outputs, enclosure.nodes[VALUE]
    for k in range(len(code)):
        needed[k] = False
    for output in range(len(outputs)):
        needed[outputs[output, ROOT]] = True
        if not narrow(nodes, outputs[output, ROOT], iv.load(values, outputs[output, ROW])):
            return False
    for k in range(len(code) - 1, -1, -1):
        operation, first, second, value = code[k, 0], code[k, 1], code[k, 2], iv.load(nodes, k)
        if (not needed[k]) | (operation == op.CONSTANT):
            continue
        if operation == op.VARIABLE:
            if not narrow(box, first, value):
                return False
            continue
        if _falls_in_a_jump(code, nodes, k):
            return False
        a, b = iv.load(nodes, first), iv.load(nodes, second)
        needed[first] = True
        surely_taken = is_taken(operation, iv.magnitude(a)) & is_taken(operation, iv.absolute(a)[0])
        if iv.contains(value, 0.0) & (not surely_taken):
            continue
        needed[second] = True
        if iv.is_empty(a) | iv.is_empty(b):
            return False
        a, b = _operands(operation, a, b, value)
        if not (narrow(nodes, first, a) and narrow(nodes, second, b)):
            return False
    return True


@inline
def _falls_in_a_jump(code: Indices, nodes: Floats, k: int) -> bool:
    """Whether a node's value lies between an ifelse's branches, or between a step function's whole numbers."""
    value = iv.load(nodes, k)
    if is_choice(code, k):
        one, other = iv.load(nodes, code[code[k, 1], 2]), iv.load(nodes, code[code[k, 2], 2])
        return not (overlap(value, one) | overlap(value, other))
    return bool(_STEPS[code[k, 0]] & (np.ceil(value[0]) > value[1]))


@inner
def _operands(operation: int, a: Interval, b: Interval, value: Interval) -> tuple[Interval, Interval]:
    """Intervals that hold all operands that give this value. A function of one operand has it as b too."""
    if operation == op.ADD:
        return iv.subtract(value, b), iv.subtract(value, a)
    if operation == op.SUBTRACT:
        return iv.add(value, b), iv.subtract(a, value)
    if operation == op.MULTIPLY:
        return factor(a, b, value), factor(b, a, value)
    if operation == op.DIVIDE:
        return iv.multiply(value, b), factor(b, value, a)
    if operation == op.NEGATE:
        return iv.negate(value), b
    if operation == op.SQUARE:
        return with_size(a, iv.sqrt(value)), b
    if operation == op.ABS:
        return with_size(a, value), b
    if operation == op.HYPOT:
        return leg(a, value, iv.square(b)), leg(b, value, iv.square(a))
    if (operation == op.MIN) | (operation == op.MAX):
        beyond = (value[0], math.inf) if operation == op.MIN else (-math.inf, value[1])
        only_a, only_b = iv.is_empty(iv.intersect(b, value)), iv.is_empty(iv.intersect(a, value))
        return value if only_a else beyond, value if only_b else beyond
    if (operation == op.WHEN) | (operation == op.UNLESS):
        return a, value
    if operation == op.TAN:
        return iv.EMPTY if _misses_beside_pole(operation, a, value) else a, b
    a = iv.intersect(a, domain(operation, b))
    if (operation == op.FIXED_POWER) | (operation == op.POWER):
        return a if iv.contains(b, 0.0) else with_size(a, power(iv.absolute(value), iv.divide(iv.ONE, b))), b
    preimage = enclose_inverse(operation, value)
    return iv.intersect(a, preimage), b


@inline
def _misses_beside_pole(operation: int, a: Interval, value: Interval) -> bool:
    """Over less than a period, tan rises from its value at one end through the pole to that at the other."""
    at_low, at_high = (a[0], a[0]), (a[1], a[1])
    if not a[1] - a[0] < PI[0] / 2:
        return False
    return (enclose(operation, at_low, at_low)[0] > value[1]) & (enclose(operation, at_high, at_high)[1] < value[0])
