"""The order in which a sparse Newton matrix is eliminated, found once for a model."""

import weakref

import numpy as np

from gsoccp.compiled.arrays import Indices
from gsoccp.cones.product import Cones
from gsoccp.linear.solver import LinearSolver
from gsoccp.newton.operator import Operator

# By the id of a Jacobian's row pointers, for as long as those live: its pattern, and a solver laid out for it. The
# method and the verdict share one, and so do the items of a sweep and the steps of a prepared problem.
_analysed: dict[int, tuple[Indices, Indices, LinearSolver]] = {}


def solver_for(cones: Cones, operator: Operator) -> LinearSolver:
    """The rows of a dense block stay together, so that pivots can be sought among them."""
    key, start = id(operator.jacobian_ptr), cones.start
    known = _analysed.get(key)
    if known is not None and np.array_equal(known[0], start) and np.array_equal(known[1], operator.columns):
        return known[2].twin()
    begins_group = np.ones(len(operator.indptr), bool)
    begins_group[: start[-1]] = cones.by_row(cones.low_rank_slopes())
    begins_group[start] = True
    solver = LinearSolver(operator.indptr, operator.indices, begins_group.nonzero()[0])
    if known is None:
        weakref.finalize(operator.jacobian_ptr, _analysed.pop, key, None)
    _analysed[key] = start, operator.columns, solver
    return solver.twin()
