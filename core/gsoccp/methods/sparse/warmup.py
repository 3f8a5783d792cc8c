"""Compile or load every kernel of the sparse methods."""

import numpy as np

from gsoccp.compiled.control import new_control
from gsoccp.linear.solver import LinearSolver
from gsoccp.methods.sparse.method import SparseMethod
from gsoccp.model.compile import compile_problem
from gsoccp.newton.ends import Ends
from gsoccp.schema.document import read_part
from gsoccp.schema.problem import Problem
from gsoccp.verdict.verifier import Verifier


def warm_up() -> None:
    """Every problem takes the same kernels, and a nonlinear one on a cone takes all but one of them."""
    model = compile_problem(read_part(Problem, {"F": ["exp(x1)", "x2 - 3"]}))
    method = SparseMethod(model, Verifier(model, 1e-8))
    method.run(np.zeros(model.n), 0, new_control(), Ends.allocate(1, model.n), 100)
    # Only the verdict on a large problem solves with the transpose.
    solver = LinearSolver(np.arange(2, dtype=np.uint32), np.zeros(1, np.uint32), np.arange(2))
    solver.factor(new_control())
    solver.substitute(np.ones(1), transpose=True)
