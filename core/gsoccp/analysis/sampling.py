"""The three conditions of a problem in two variables, over a grid: the data of the paper's figures.

A margin is the least slack among the inequalities that define a set, with the weights scaled away. An equation v = 0
has the slack −|v|, and a set that nothing bounds has the margin 1.
"""

from typing import NamedTuple

import numpy as np

from gsoccp.analysis.grid import evaluate_grid
from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import COULOMB, INTERVAL, LOWER, MU, UPPER, Cones
from gsoccp.model.compile import compile_problem
from gsoccp.model.maps import new_point
from gsoccp.model.model import Model
from gsoccp.schema.answer import Number
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.numbers import numbers
from gsoccp.schema.reading import read
from gsoccp.schema.sample import Sample, SampleRequest

# Grid points times operations in F and G. A sample is not a job and cannot be cancelled, so it must be short.
MOST_OPERATIONS = 100_000_000


class Conditions(NamedTuple):
    G_slacks: list[Floats]
    F_slacks: list[Floats]
    product: Floats


def sample_body(body: bytes) -> Sample:
    return sample(read(SampleRequest, body))


def sample(request: SampleRequest) -> Sample:
    model = compile_problem(request.problem)
    _check_effort(model, request.points)
    corners = zip(np.full(2, request.low), np.full(2, request.high), strict=True)
    x1, x2 = (np.linspace(low, high, request.points) for low, high in corners)
    values = np.empty((4, len(x2), len(x1)))
    evaluate_grid(model.maps, x1, x2, np.empty(2), new_point(model.maps), values)
    unbounded = np.where(np.isnan(values[0]), np.nan, 1.0)
    with np.errstate(all="ignore"):  # what overflows is reported as undefined
        blocks = [_conditions(model.cones, block, values[:2], values[2:]) for block in range(len(model.cones.kind))]
        return Sample(
            x1=x1.tolist(),
            x2=x2.tolist(),
            G_margin=_table(np.min([slack for block in blocks for slack in block.G_slacks] or [unbounded], axis=0)),
            F_margin=_table(np.min([slack for block in blocks for slack in block.F_slacks] or [unbounded], axis=0)),
            complementarity=_table(np.sum([block.product for block in blocks], axis=0)),
        )


def _check_effort(model: Model, points: int) -> None:
    operations = len(model.maps.tape.code)
    if points**2 * operations > MOST_OPERATIONS:
        cause = f"{points} by {points} points are too many for expressions of {operations:,} operations"
        raise InvalidInput(f"{cause}; the product may be {MOST_OPERATIONS:,}", "points")


def _conditions(cones: Cones, block: int, F: Floats, G: Floats) -> Conditions:
    constants = cones.constants[block]
    if cones.kind[block] == INTERVAL:
        row = cones.start[block]
        return _interval(F[row], G[row], constants[LOWER], constants[UPPER])
    if cones.kind[block] == COULOMB:
        # With the De Saxcé term, F lies in the dual cone exactly when u_N ≥ 0.
        mu = constants[MU]
        return Conditions([G[0], mu * G[0] - abs(G[1])], [F[0]], (F[0] + mu * abs(F[1])) * G[0] + F[1] * G[1])
    return Conditions([G[0] - abs(G[1])], [F[0] - abs(F[1])], F[0] * G[0] + F[1] * G[1])


def _interval(F: Floats, G: Floats, lower: float, upper: float) -> Conditions:
    """F may be positive only if there is a lower bound to press on, and negative only if there is an upper one."""
    sides = ((1.0, lower), (-1.0, upper))
    bounds = [bound for _, bound in sides if np.isfinite(bound)] or [0.0]
    return Conditions(
        G_slacks=[sign * (G - bound) for sign, bound in sides if np.isfinite(bound)],
        F_slacks=[-sign * F for sign, bound in sides if not np.isfinite(bound)],
        product=F * (G - np.where(F > 0, bounds[0], bounds[-1])),
    )


def _table(values: Floats) -> list[list[Number]]:
    return [numbers(row) for row in values]
