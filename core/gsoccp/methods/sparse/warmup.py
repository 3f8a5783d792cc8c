"""Compile or load every kernel of the sparse methods."""

import numpy as np

from gsoccp.compiled.control import new_control
from gsoccp.methods.sparse.method import SparseMethod
from gsoccp.model.compile import compile_problem
from gsoccp.newton.ends import Ends
from gsoccp.schema.document import read_part
from gsoccp.schema.problem import Problem
from gsoccp.verdict.judge import Judge


def warm_up() -> None:
    """Every problem takes the same kernels, and a nonlinear one on a cone takes all of them."""
    model = compile_problem(read_part(Problem, {"F": ["exp(x1)", "x2 - 3"]}))
    method = SparseMethod(model, Judge(model, 1e-8))
    method.run(np.zeros(model.n), 0, new_control(), Ends.allocate(1, model.n), 100)
