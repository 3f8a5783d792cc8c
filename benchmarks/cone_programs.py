"""Cone programs, as optimality systems at tolerance 1e-6, beside Clarabel on the program itself at 1e-11.

python -m benchmarks.cone_programs DATA/socp [--repeats 3]

A file holds `problem`, whose first `objective.variables` variables are the primal ones, and the optimal value. Each
time is the least of the repeats, on one core: our `solve_seconds`, and Clarabel's set-up and solve.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import gzip
import json
import time
from pathlib import Path
from typing import Any

import clarabel
import scipy.sparse as sp
from rich.console import Console
from rich.table import Table

import gsoccp
from gsoccp.schema.reading import read
from gsoccp.warmup import warm_up

TOLERANCE, PEER_TOLERANCE = 1e-6, 1e-11
# A `free` multiplier belongs to an equation.
DUAL_CONES = {"free": clarabel.ZeroConeT, "nonneg": clarabel.NonnegativeConeT, "soc": clarabel.SecondOrderConeT}


def run_clarabel(problem: gsoccp.Problem, primal: int) -> tuple[float, Any]:
    first, *others = problem.blocks
    cones = [clarabel.ZeroConeT(first.rows - primal)]
    cones += [DUAL_CONES[block.type](block.dim) for block in others for _ in range(block.count)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = PEER_TOLERANCE
    P, A, q = sp.csc_matrix((primal, primal)), sp.csc_matrix(-problem.F.csr()[primal:, :primal]), problem.F.vector()
    began = time.perf_counter()
    answer = clarabel.DefaultSolver(P, q[:primal], A, q[primal:], cones, settings).solve()
    return time.perf_counter() - began, answer


def measure(path: Path, repeats: int) -> list[str]:
    document = json.loads(gzip.decompress(path.read_bytes()))
    problem, objective = read(gsoccp.Problem, document["problem"]), document["objective"]
    primal = objective["variables"]
    results = [gsoccp.solve(problem, {"tolerance": TOLERANCE, "time_limit": 60}) for _ in range(repeats)]
    seconds, miss = min(result.summary.solve_seconds for result in results), results[0].outcome
    if results[0].solutions:
        value = problem.F.vector()[:primal] @ results[0].solutions[0].x[:primal] + objective["constant"]
        miss = f"{abs(value / objective['value'] - 1):.0e}"
    peer, answer = min((run_clarabel(problem, primal) for _ in range(repeats)), key=lambda run: run[0])
    ours = f"{results[0].summary.iterations.mean:.0f}", miss, f"{seconds * 1e3:.1f}"
    return [document["name"], str(problem.n), *ours, f"{peer * 1e3:.1f}", str(answer.status), f"{seconds / peer:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warm_up(None)
    headings = "Iterations", "Objective's error", "Ours ms", "Clarabel ms", "Its status", "Ours over Clarabel"
    table = Table("Program", "n", *headings, box=None)
    for path in sorted(arguments.folder.glob("*.json.gz")):
        table.add_row(*measure(path, arguments.repeats))
    Console(width=160).print(table)


if __name__ == "__main__":
    main()
