"""The values of constant subexpressions: one at a time for the parser, and for all of a batch's parameter sets."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from gsoccp.expressions import operations as op
from gsoccp.expressions.functions import FUNCTIONS
from gsoccp.expressions.graph import FIXED, Graph

# Each operation on numbers, and on arrays.
_UNARY: dict[int, tuple[Callable[[float], float], Any]] = {
    op.NEGATE: (operator.neg, np.negative),
    op.SQUARE: (lambda a: a * a, np.square),
    op.ABS: (abs, np.abs),
    **{
        function.operation: (getattr(math, name), getattr(np, name))
        for name, function in FUNCTIONS.items()
        if function.most == 1 and hasattr(math, name)
    },
}
_BINARY: dict[int, tuple[Callable[[float, float], float], Any]] = {
    op.ADD: (operator.add, np.add),
    op.SUBTRACT: (operator.sub, np.subtract),
    op.MULTIPLY: (operator.mul, np.multiply),
    op.DIVIDE: (operator.truediv, np.divide),
    op.POWER: (math.pow, np.power),
    op.FIXED_POWER: (math.pow, np.power),
    op.ATAN2: (math.atan2, np.atan2),
    op.MIN: (min, np.minimum),
    op.MAX: (max, np.maximum),
    op.HYPOT: (math.hypot, np.hypot),
}
_MOST_VALUES = 20_000_000


def fold(operation: int, a: float, b: float) -> float:
    """The operation's value, with NaN where it is undefined and infinity where it overflows."""
    try:
        return _BINARY[operation][0](a, b) if operation in _BINARY else _UNARY[operation][0](a)
    except OverflowError:
        return math.inf
    except (ValueError, ZeroDivisionError):
        return math.nan


def first_undefined(graph: Graph, sets: list[dict[str, float]], defaults: dict[str, float]) -> int | None:
    """The first parameter set for which a constant is not finite or a divisor is 0.

    Parameters that vary are NaN in `graph`. To bound time and memory, only the first sets of a huge batch are tried.
    """
    fixed = [node for node, degree in enumerate(graph.degrees) if degree == FIXED]
    sets = sets[: max(_MOST_VALUES // max(len(fixed), 1), 1)]
    constants: list[Any] = list(graph.constants)
    varied = {name: slot for name, slot in graph.parameter_slots.items() if math.isnan(constants[slot])}
    for name, slot in varied.items():
        constants[slot] = np.full(len(sets), defaults.get(name, math.nan))
    for index, given in enumerate(sets):
        for name, value in given.items():
            constants[varied[name]][index] = value
    values: dict[int, Any] = {}
    sound = np.ones(len(sets), bool)
    with np.errstate(all="ignore"):
        for node in fixed:
            operation, a, b = graph.nodes[node]
            if operation == op.CONSTANT:
                values[node] = constants[a]
            else:
                binary = operation in _BINARY
                values[node] = (
                    _BINARY[operation][1](values[a], values[b]) if binary else _UNARY[operation][1](values[a])
                )
                sound &= np.isfinite(values[node])
    for divisor in {b for operation, _, b in graph.nodes if operation == op.DIVIDE and b in values}:
        sound &= values[divisor] != 0
    return None if sound.all() else int(sound.argmin())
