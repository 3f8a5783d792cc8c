"""The operations on intervals. An enclosure holds the values wherever they are defined, so it may be empty."""

import math

import numpy as np

from gsoccp.arithmetic import intervals as iv
from gsoccp.arithmetic.intervals import Interval
from gsoccp.arithmetic.ranges import PI, from_libm, is_whole
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.breaks import INTERVAL_NAMES, meets_pole, straddled_jump
from gsoccp.expressions.formulas import build, switch
from gsoccp.expressions.jets import apply
from gsoccp.expressions.operations import COMPUTED, DOMAINS, FIXED_POWER, OPERATIONS, POWER, SQUARE, UNLESS, WHEN

_IMAGES = np.array([entry.image for entry in OPERATIONS])
_TURNS = np.array([entry.turn for entry in OPERATIONS])
_LIBM_ERRORS = np.array([entry.libm_error for entry in OPERATIONS])
_STEEPEST = np.array([entry.steepest for entry in OPERATIONS])


@inner
def _monotone(operation: int, a: Interval) -> Interval:
    result, turn = iv.EMPTY, _TURNS[operation]
    for k in range(3 if iv.contains(a, turn) else 2):
        argument = a[k] if k < 2 else turn
        result = iv.hull(result, from_libm(argument, apply(operation, argument, argument)[0], _LIBM_ERRORS[operation]))
    return iv.intersect(result, iv.load(_IMAGES, operation))


_enclose = switch(
    "enclose(operation, a, b)",
    {code: f"return {entry.interval}" for code, entry in COMPUTED.items() if entry.interval},
    "return monotone(operation, a)",
    INTERVAL_NAMES | {"monotone": _monotone},
)


@inline
def domain(operation: int, b: Interval) -> Interval:
    """An interval that holds every first operand at which the operation is defined."""
    if ((operation == FIXED_POWER) | (operation == POWER)) & (np.ceil(b[0]) <= b[1]):
        return iv.ENTIRE
    return iv.load(DOMAINS, operation)


@inner
def enclose(operation: int, a: Interval, b: Interval) -> Interval:
    """Operands may be empty. A unary operation is given its operand twice."""
    if iv.is_empty(a) | (iv.is_empty(b) & (operation != WHEN) & (operation != UNLESS)):
        return iv.EMPTY
    a = iv.intersect(a, domain(operation, b))
    return a if iv.is_empty(a) else _enclose(operation, a, b)


@inner
def is_continuous(operation: int, a: Interval, b: Interval) -> bool:
    """Whether the operation is defined and continuous for all operands in the intervals."""
    inside = (DOMAINS[operation, 0] <= a[0]) & (a[1] <= DOMAINS[operation, 1])
    inside |= ((operation == FIXED_POWER) | (operation == POWER)) & is_whole(b)
    return inside and not meets_pole(operation, a, b) and straddled_jump(operation, a, b) == 0


def _source(text: str) -> str:
    """A formula as calls of `enclose`."""

    def call(operation: int, a: str, b: str = "") -> str:
        if operation == POWER and b == number(2.0):
            operation, b = SQUARE, ""
        return f"enclose(code({operation}), {a}, {b or 'ZERO'})"

    def number(value: float) -> str:
        return repr(PI if value == math.pi else (value, value))

    return build(text, {name: name for name in "abv"}, call, number)


_FORMULA_NAMES = INTERVAL_NAMES | {"enclose": enclose, "code": np.uint32}
_slopes = switch(
    "slopes(operation, a, b, v)",
    {
        code: "return " + ", ".join(map(_source, (*entry.slopes, "0")[:2]))
        for code, entry in COMPUTED.items()
        if set(entry.slopes) != {"0"}
    },
    "return ZERO, ZERO",
    _FORMULA_NAMES,
)
# An enclosure of the first operand, from one of the value.
enclose_inverse = switch(
    "enclose_inverse(operation, v)",
    {code: f"return {_source(entry.inverse)}" for code, entry in COMPUTED.items() if entry.inverse},
    "return ENTIRE",
    _FORMULA_NAMES,
)


@inner
def enclose_slopes(operation: int, a: Interval, b: Interval, value: Interval) -> tuple[Interval, Interval]:
    """Where `is_continuous`: s and t such that any two values differ by s·Δa + t·Δb."""
    s, t = _slopes(operation, a, b, value)
    widest = (-_STEEPEST[operation], _STEEPEST[operation])
    s, t = iv.intersect(s, widest), iv.intersect(t, widest)
    return widest if iv.is_empty(s) else s, widest if iv.is_empty(t) else t
