"""Cone programs, as optimality systems at tolerance 1e-6, beside Clarabel on the program itself at 1e-11.

python -m benchmarks.cone_programs DATA/socp DATA/cbf [--repeats 1]

A `.cbf.gz` file has its optimal value in the folder's `optima.json`. A `.json.gz` file holds `problem`, whose first
`objective.variables` variables are the primal ones, and that value. Each time is the least of the repeats, on one
core: our `solve_seconds`, which include the verdict, and Clarabel's set-up and solve.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import gzip
import json
import math
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sp
from rich.console import Console
from rich.table import Table

import gsoccp
from gsoccp import formats
from gsoccp.model.compile import compile_problem
from gsoccp.schema.reading import read
from gsoccp.verdict.infeasibility.constraints import feasibility_constraints
from gsoccp.warmup import warm_up

TOLERANCE, PEER_TOLERANCE = 1e-6, 1e-11


class Program(NamedTuple):
    problem: gsoccp.Problem
    costs: np.ndarray  # of the primal variables, which come first
    constant: float
    optimum: float


def read_program(path: Path) -> Program:
    if path.name.endswith(".cbf.gz"):
        request, provenance = formats.read_request(formats.load(path))
        optimum = json.loads(path.with_name("optima.json").read_text())[path.name.split(".")[0]]
        return Program(request.problem, *provenance.objective, optimum)
    document = json.loads(gzip.decompress(path.read_bytes()))
    problem, objective = read(gsoccp.Problem, document["problem"]), document["objective"]
    return Program(problem, problem.F.vector()[: objective["variables"]], objective["constant"], objective["value"])


def run_clarabel(program: Program) -> tuple[float, Any]:
    """The program's constraints are the conditions on G of the primal variables, and on F of the others."""
    model, primal = compile_problem(program.problem), len(program.costs)
    conditions, origin = feasibility_constraints(model.cones, model.n), model.at(np.zeros(model.n))
    kept = np.append(model.user_rows >= primal, model.user_rows < primal)[conditions.selection.indices]
    A = sp.csc_matrix(-(conditions.selection @ model.jacobian(origin))[kept][:, :primal])
    b = (conditions.selection @ origin.values - conditions.bounds)[kept]
    equalities, inequalities, conic = np.split(kept, np.cumsum([conditions.equalities, conditions.inequalities]))
    sizes = conditions.cone_sizes[conic[conditions.cone_sizes.cumsum() - 1]].tolist()
    cones = [clarabel.ZeroConeT(int(equalities.sum())), clarabel.NonnegativeConeT(int(inequalities.sum()))]
    cones += map(clarabel.SecondOrderConeT, sizes)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = PEER_TOLERANCE
    costs, began = program.problem.F.vector()[:primal], time.perf_counter()
    answer = clarabel.DefaultSolver(sp.csc_matrix((primal, primal)), costs, A, b, cones, settings).solve()
    return time.perf_counter() - began, answer


def measure(program: Program, repeats: int) -> tuple[list[str], float]:
    """A row of the table, and our time over Clarabel's."""

    def miss(x: list[float]) -> str:
        return f"{abs((program.costs @ x[: len(program.costs)] + program.constant) / program.optimum - 1):.0e}"

    results = [gsoccp.solve(program.problem, {"tolerance": TOLERANCE, "time_limit": 60}) for _ in range(repeats)]
    result, seconds = results[0], min(result.summary.solve_seconds for result in results)
    peer, answer = min((run_clarabel(program) for _ in range(repeats)), key=lambda run: run[0])
    ours = f"{result.summary.iterations.mean:.0f}", miss(result.solutions[0].x) if result.solutions else result.outcome
    theirs = str(answer.iterations), miss(answer.x), f"{peer * 1e3:.1f}"
    ratio = seconds / peer if result.solutions else math.inf
    return [str(program.problem.n), *ours, f"{seconds * 1e3:.1f}", *theirs, f"{ratio:.2f}"], ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    warm_up(None)
    headings = (f"{who} {what}" for who in ("Our", "Clarabel's") for what in ("iterations", "error", "ms"))
    table, ratios = Table("Program", "n", *headings, "Ours over Clarabel", box=None), []
    for path in (path for folder in arguments.folders for path in sorted(folder.glob("*.gz"))):
        row, ratio = measure(read_program(path), arguments.repeats)
        table.add_row(path.name.split(".")[0], *row)
        ratios.append(ratio)
    Console(width=180).print(table)
    print(f"Ours over Clarabel: {statistics.geometric_mean(ratios):.2f} in geometric mean, {max(ratios):.2f} at worst.")


if __name__ == "__main__":
    main()
