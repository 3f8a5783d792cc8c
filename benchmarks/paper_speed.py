"""Formulation (9) on the paper's six instances, in the solver and over HTTP, beside SciPy's L-BFGS-B.

python -m benchmarks.paper_speed [--starts 200] [--repeats 30]

Both run the same starts on one core. Each time is a median; SciPy's is of three runs. The solver's is the job's own
`solve_seconds`, with refinement and verdict. The round trip runs from sending `POST /solve` to the parsed answer.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table

from benchmarks.batch import Caller
from benchmarks.published import INSTANCES
from benchmarks.scipy_two_in_one import solve_all
from benchmarks.table26 import natural_residuals
from gsoccp.model.compile import compile_problem
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read
from gsoccp.work.comparison import NEAR
from tests.servers import Deployment

PEER_REPEATS, PAGE = 3, 1000


def timed(action: Callable[[], Any], repeats: int) -> tuple[float, list[Any]]:
    seconds, answers = [], []
    for _ in range(repeats):
        began = time.perf_counter()
        answers.append(action())
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), answers


def measure(call: Caller, instance: int, starts: int, repeats: int) -> tuple[float, ...]:
    """Seconds for SciPy, the solver and the round trip; then the shares that SciPy and we solved, raw."""
    request = {"problem": INSTANCES[instance], "options": {"formulation": "two_in_one", "starts": starts}}
    round_trip, jobs = timed(partial(call, "/solve?wait=60", request), repeats)
    solver = statistics.median(job["result"]["summary"]["solve_seconds"] for job in jobs)
    pages = (call(f"/jobs/{jobs[0]['id']}/runs?offset={first}&limit={PAGE}") for first in range(0, starts, PAGE))
    x0, x = np.array([(run["x0"], run["x"]) for page in pages for run in page["runs"]]).swapaxes(0, 1).copy()
    peer, ends = timed(partial(solve_all, instance, x0), PEER_REPEATS)
    model = compile_problem(read(Problem, INSTANCES[instance]))
    return peer, solver, round_trip, *(np.mean(natural_residuals(model, points) < NEAR) for points in (ends[0], x))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--starts", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=30)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory, Deployment(directory, workers=1) as server:
        # A connection each: one would time out while SciPy runs.
        rows = {f"({k})": measure(Caller(server.port), k, arguments.starts, arguments.repeats) for k in INSTANCES}
    columns = list(zip(*rows.values(), strict=True))
    rows["Mean"] = (*map(statistics.geometric_mean, columns[:3]), *map(statistics.mean, columns[3:]))
    headings = "SciPy ms", "Solver ms", "HTTP ms", "Solver gain", "HTTP gain", "SciPy solved", "We solved"
    table = Table("Instance", *headings, caption="The mean of the times is geometric.", box=None)
    for name, (peer, solver, round_trip, *shares) in rows.items():
        times = (f"{1e3 * seconds:.2f}" for seconds in (peer, solver, round_trip))
        table.add_row(name, *times, f"{peer / solver:.0f}×", f"{peer / round_trip:.0f}×", *(f"{s:.0%}" for s in shares))
    Console(width=120).print(table)


if __name__ == "__main__":
    main()
