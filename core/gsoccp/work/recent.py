"""A program that solves one small contact problem after another gets each shape prepared for it.

Reading and setting up such a problem takes many times as long as solving it. The answer is the same either way.
"""

import contextlib
import threading
from collections.abc import Hashable
from typing import Any

import numpy as np

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.reading import read
from gsoccp.schema.requests import SolveRequest
from gsoccp.schema.results import Result
from gsoccp.schema.vectors import to_table, to_vector
from gsoccp.work.prepared import Prepared
from gsoccp.work.running import Report

_MOST_ROWS, _MOST_SHAPES = 30, 32
_SCALARS = (str, int, float, bool)


class _Shapes(threading.local):
    def __init__(self) -> None:
        self.prepared: dict[Hashable, Prepared | None] = {}  # None for one that was seen just once


_shapes = _Shapes()


def solve_if_familiar(problem: Any, options: Any, report: Report) -> Result | None:
    """None for any other request, and for a faulty one, whose error the plain way names."""
    if type(problem) is not dict or not (options is None or type(options) is dict):
        return None
    if options is None and problem.keys() <= {"problem", "options"} and "problem" in problem:
        return solve_if_familiar(problem["problem"], problem.get("options", {}), report)
    F, cones = problem.get("F"), problem.get("cones")
    if len(problem) != 2 or type(F) is not dict or F.keys() != {"matrix", "offset"}:
        return None
    if type(cones) is not list or len(cones) != 1 or type(cones[0]) is not dict or "mu" not in cones[0]:
        return None
    with contextlib.suppress(InvalidInput):
        return _solve(problem, options or {}, report)
    return None


def _solve(problem: dict[str, Any], options: dict[str, Any], report: Report) -> Result | None:
    matrix, cone = problem["F"]["matrix"], dict(problem["cones"][0])
    is_table = type(matrix) is list or (type(matrix) is np.ndarray and matrix.ndim == 2)
    if not is_table or not 0 < len(matrix) <= _MOST_ROWS:
        return None
    matrix, offset, mu = to_table(matrix), to_vector(problem["F"]["offset"]), to_vector(cone.pop("mu"))
    if "mu_r" in cone:
        cone["mu_r"] = repr(to_vector(cone["mu_r"]).tolist())
    if matrix.shape != (len(offset),) * 2 or not all(type(v) in _SCALARS for v in (*cone.values(), *options.values())):
        return None
    # Written out, so that `true` is not taken for 1.
    shape, known = (repr(cone), repr(options), len(mu), (matrix != 0).tobytes()), _shapes.prepared
    if shape not in known:
        if len(known) == _MOST_SHAPES:
            del known[next(iter(known))]
        known[shape] = None
        return None
    if (prepared := known[shape]) is None:
        prepared = known[shape] = Prepared(read(SolveRequest, {"problem": problem, "options": options}), report)
    return prepared.solve(matrix=matrix, offset=offset, mu=mu)
