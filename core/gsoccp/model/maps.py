"""F and G as one map v = (F, G) of 2n rows, with a Jacobian in CSR form whose pattern never changes."""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner, kernel
from gsoccp.expressions.tape import NODE_COLUMNS, ROOT, ROW, VALUE, Tape, run_forward, run_reverse


@bundle
class Maps(NamedTuple):
    """An affine row is `linear` and `offset`. Any other is an output of the tape, and has zeros in those."""

    indptr: Indices
    indices: Indices
    linear: Floats
    offset: Floats
    tape: Tape


@bundle
class Point(NamedTuple):
    """The map at one x."""

    values: Floats
    jacobian: Floats
    nodes: Floats


def new_point(maps: Maps) -> Point:
    return Point(np.zeros(len(maps.offset)), maps.linear.copy(), np.zeros((len(maps.tape.code), NODE_COLUMNS)))


@inline
def steepness(jacobian: Floats, entry: int) -> float:
    """|J| at an entry. A derivative that is not finite says nothing."""
    return abs(jacobian[entry]) if math.isfinite(jacobian[entry]) else 0.0


@inner
def evaluate(maps: Maps, x: Floats, point: Point) -> bool:
    """Fill `point.values`; False if one is undefined. Entries of x past n are ignored."""
    values, outputs, defined = point.values, maps.tape.outputs, True
    for row in range(len(values)):
        total = 0.0
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            total += maps.linear[entry] * x[maps.indices[entry]]
        values[row] = total + maps.offset[row]
        if not math.isfinite(values[row]):
            defined = False
    if len(outputs) > 0:
        defined &= run_forward(maps.tape, x, point.nodes)
        for output in range(len(outputs)):
            values[outputs[output, ROW]] = point.nodes[outputs[output, ROOT], VALUE]
    return defined


@inner
def differentiate(maps: Maps, point: Point) -> None:
    """After `evaluate`: fill `point.jacobian`. An entry may be infinite, as that of sqrt(x) is at 0."""
    if len(maps.tape.outputs) > 0:
        run_reverse(maps.tape, point.nodes, maps.indptr, point.jacobian)


@kernel
def linearize(maps: Maps, x: Floats, point: Point) -> bool:
    defined = evaluate(maps, x, point)
    differentiate(maps, point)
    return defined
