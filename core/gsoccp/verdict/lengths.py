"""The length of each variable at a point: what a change in it is small against.

A variable that is not near 0 is its own length. One near 0 gets its *reach*, the least change that would matter in
some side that it enters. Both scale with the variable's unit, and neither with the unit of any block.
"""

import math

from gsoccp.arithmetic.doubles import irregular
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inner
from gsoccp.cones.product import LOWER, UPPER, Cones
from gsoccp.model.maps import Maps, Point, differentiate, evaluate
from gsoccp.verdict.yardstick import (
    AT_ORIGIN,
    BENT,
    CONSTANT,
    CURVED,
    DISPLACED,
    LENGTH,
    OWN_LENGTH,
    ROW_CONSTANT,
    SHAPE,
    STRAIGHT,
    TYPICAL,
    UNDEFINED_AT_ORIGIN,
    Yardstick,
    slope,
)

# For a variable that no constant of the problem gives a length, as in F(x) = x.
_DEFAULT_LENGTH = 1e-3
FAR_PROBE = 0.1
# A row that has saturated, as tanh does, is flat for ever, and would give any reach.
_MOST_BENT_REACH = 100.0
_MOST_REACH = 10.0
_BODY_SHARE = 1e-4
_COLLAPSE, _MOST_PASSES = 1e-4, 16


@inner
def measure_lengths(maps: Maps, stick: Yardstick, x: Floats, point: Point, strict: bool) -> None:
    """Fill LENGTH. A nonlinear map leaves a far `probe` behind.

    The verdict is `strict`, and caps each reach. A method is not, since it may have far to go.
    """
    typical, length = stick.by_variable[TYPICAL], stick.by_variable[LENGTH]
    largest = 0.0
    for j in range(len(length)):
        largest = max(largest, abs(x[j]))
    has_constants = _find_constants(maps, stick, x, point)
    default = min(_DEFAULT_LENGTH, largest) if has_constants and largest > 0 else _DEFAULT_LENGTH
    for j in range(len(length)):
        own = stick.by_variable[OWN_LENGTH, j]
        typical[j], length[j] = max(abs(x[j]), own if own > 0 else default), math.inf
    for _ in range(_MOST_PASSES):
        _limit_reach(maps, stick, x, point.jacobian, point.jacobian, strict)
        if len(maps.tape.outputs) == 0 or not _shrink_typical(stick, x):
            break
    most = _MOST_REACH * max(largest, 1.0) if strict else math.inf
    for j in range(len(length)):
        length[j] = min(length[j] if length[j] < math.inf else typical[j], most)
    if len(maps.tape.outputs) > 0:
        # Where the map is flat, the slope at x overstates the reach; the slope some way out corrects it.
        probe_at(maps, stick, x, FAR_PROBE)
        _limit_reach(maps, stick, x, point.jacobian, stick.probe.jacobian, strict)
    for j in range(len(length)):
        length[j] = max(length[j], abs(x[j]))


@inner
def allow_for_bodies(maps: Maps, cones: Cones, stick: Yardstick, x: Floats, point: Point) -> None:
    """A resting body's velocity is what is left when the forces in its own equation cancel, and no surer than they."""
    length, n = stick.by_variable[LENGTH], len(point.values) // 2
    for block in range(len(cones.kind)):
        row = cones.start[block]
        free = cones.constants[block, LOWER] == -math.inf and cones.constants[block, UPPER] == math.inf
        if free and maps.indptr[n + row + 1] == maps.indptr[n + row] + 1:
            j, forces, mass = maps.indices[maps.indptr[n + row]], 0.0, 0.0
            for entry in range(maps.indptr[row], maps.indptr[row + 1]):
                forces += slope(point.jacobian, entry) * abs(x[maps.indices[entry]])
                mass += slope(point.jacobian, entry) * (maps.indices[entry] == j)
            if mass > 0:
                length[j] = max(length[j], _BODY_SHARE * forces / mass)


@inner
def _shrink_typical(stick: Yardstick, x: Floats) -> bool:
    """A variable that matters far below its usual length, as y does in x·y = 1 at a huge x, lends others no more."""
    typical, shrunk = stick.by_variable[TYPICAL], False
    for j in range(len(typical)):
        length = max(stick.by_variable[LENGTH, j], abs(x[j]))
        if length < _COLLAPSE * typical[j]:
            typical[j], shrunk = length, True
    return shrunk


@inner
def probe_at(maps: Maps, stick: Yardstick, x: Floats, fraction: float) -> None:
    """Linearise `stick.probe` at that fraction of each length from x, away from the origin if it is positive."""
    displaced, length = stick.by_variable[DISPLACED], stick.by_variable[LENGTH]
    for j in range(len(displaced)):
        displaced[j] = x[j] + fraction * math.copysign(irregular(j) * max(length[j], abs(x[j])), x[j])
    evaluate(maps, displaced, stick.probe)
    differentiate(maps, stick.probe)


@inner
def _find_constants(maps: Maps, stick: Yardstick, x: Floats, point: Point) -> bool:
    """A row's constant is |v(0)|, or that of its tangent at x if v(0) is undefined. False if all are 0."""
    found = False
    for side in range(len(stick.side_start) - 1):
        largest, shape = 0.0, STRAIGHT
        for row in range(stick.side_start[side], stick.side_start[side + 1]):
            constant, shape = stick.by_row[AT_ORIGIN, row], max(shape, BENT * stick.by_row[CURVED, row])
            if not math.isfinite(constant):
                shape = UNDEFINED_AT_ORIGIN
                constant = point.values[row]
                for entry in range(maps.indptr[row], maps.indptr[row + 1]):
                    if math.isfinite(point.jacobian[entry]):
                        constant -= point.jacobian[entry] * x[maps.indices[entry]]
            stick.by_row[ROW_CONSTANT, row] = abs(constant)
            largest = max(largest, abs(constant))
        stick.by_side[CONSTANT, side], stick.by_side[SHAPE, side] = largest, shape
        found |= largest > 0
    return found


@inner
def _limit_reach(maps: Maps, stick: Yardstick, x: Floats, jacobian: Floats, slopes: Floats, strict: bool) -> None:
    """Lower each length to where its term, at `slopes`, would match the largest other term of one of its sides."""
    typical, length = stick.by_variable[TYPICAL], stick.by_variable[LENGTH]
    for side in range(len(stick.side_start) - 1):
        first, last = maps.indptr[stick.side_start[side]], maps.indptr[stick.side_start[side + 1]]
        largest, second, leader = stick.by_side[CONSTANT, side], 0.0, -1
        # In x·(y + z) or y / z, a tiny variable's slope holds at its own size only.
        shape = stick.by_side[SHAPE, side]
        regular = shape == STRAIGHT or (shape == BENT and largest == 0)
        for entry in range(first, last):
            j = maps.indices[entry]
            term = slope(jacobian, entry) * (typical[j] if regular else abs(x[j]))
            if term > largest:
                second = second if j == leader else largest
                largest, leader = term, j
            elif j != leader:
                second = max(second, term)
        for entry in range(first, last):
            j = maps.indices[entry]
            other = second if j == leader else largest
            if other > 0 and slope(slopes, entry) * length[j] > other:
                length[j] = other / slope(slopes, entry)
            if strict and other > 0 and shape != STRAIGHT:
                length[j] = min(length[j], _MOST_BENT_REACH * typical[j])
            if x[j] != 0 and not math.isfinite(jacobian[entry]):
                length[j] = 0.0
