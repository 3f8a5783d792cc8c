"""Requests of known cost, and the answers that one undisturbed process gives them."""

import functools
import io
import json
import time

import numpy as np

from gsoccp.compiled.control import new_control
from gsoccp.intake import open_work
from gsoccp.work.batch import read_items
from gsoccp.work.running import run_here


def with_options(request, **options):
    return request | {"options": request.get("options", {}) | options}


SMALL = {"problem": {"F": ["x1*x2", "x2 - x1"], "G": ["x1^2 - 1", "x1 - x2"]}, "options": {"starts": 20, "seed": 3}}
HUGE = with_options(SMALL, formulation="convex_combination", starts=1_000_000)

FLAT = {"problem": {"F": ["0*x1", "0*x2", "0*x3"], "cones": [{"type": "free", "dim": 3}]}}

# A winding valley, so steep and long that the trust region creeps along it for minutes.
ENDLESS_START = {
    "problem": {"F": ["1e9*(x2 - sin(x1))", "x1 - 1e9"], "cones": [{"type": "free", "dim": 2}]},
    "options": {"formulation": "two_in_one", "starts": 1, "max_iterations": 10**9},
}


@functools.cache
def medium():
    """Two seconds of work on this machine: long enough for a fault to land in the middle of it."""
    undisturbed(with_options(HUGE, starts=1))
    began = time.thread_time()
    undisturbed(with_options(HUGE, starts=1000))
    return with_options(HUGE, starts=int(2 * 1000 / (time.thread_time() - began)))


def late_first_solution():
    """Only a start that lands in a narrow window can solve this."""
    problem = {"F": ["sqrt(1e-8 - (x1 - 3)^2) - 5e-5"], "cones": [{"type": "free", "dim": 1}]}
    return {"problem": problem, "options": {"starts": 1_000_000, "stop": "first_solution", "formulation": "two_in_one"}}


def warm_started_batch():
    problem = {"F": ["x1^3 - a", "x2 - x1"], "parameters": {"a": 1}}
    return {"problem": problem, "parameter_sets": [{"a": 1 + k / 100} for k in range(400)], "warm_start": True}


def identity(n, **options):
    """x = -0.1, from every start."""
    matrix = {"format": "coo", "shape": [n, n], "base": 0, "rows": [*range(n)], "cols": [*range(n)], "values": [1] * n}
    problem = {"F": {"matrix": matrix, "offset": [0.1] * n}, "cones": [{"type": "free", "dim": n}]}
    return {"problem": problem, "options": options}


def nothing_but_solutions(n, **options):
    matrix = {"format": "coo", "shape": [n, n], "base": 0, "rows": [0], "cols": [0], "values": [0]}
    return {"problem": {"F": {"matrix": matrix}, "cones": [{"type": "free", "dim": n}]}, "options": options}


def npz(M, q):
    file = io.BytesIO()
    np.savez_compressed(file, M=M, q=q)
    return file.getvalue()


def answer(result):
    """A result without its timing."""
    return result | {"summary": {name: value for name, value in result["summary"].items() if name != "solve_seconds"}}


def undisturbed(request):
    return _solved_here(json.dumps(request).encode())


@functools.cache
def _solved_here(body):
    return answer(run_here(open_work("solve", body), new_control()).model_dump(mode="json"))


def undisturbed_item(request, index):
    work, piece, done = open_work("batch", json.dumps(request).encode()), None, 0
    while done <= index:
        piece = work.run(done, index + 1, new_control(), piece)
        done += piece.count
    return answer(read_items(piece, index, index + 1)[0].result.model_dump(mode="json"))
