"""Every `.nl` run of a folder from its own start, as a modelling tool would ask for it.

python -m benchmarks.nl_runs DATA/nl [--all]

The residual is max |x - Π(x - F(x))| over the problem's bounds, in the file's own units, from the F that the result
lists. Only the runs that fail or take over a second are shown, unless `--all` is given.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
import time
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table

import gsoccp
from gsoccp import formats
from gsoccp.model.compile import compile_problem
from gsoccp.schema.results import Solution
from gsoccp.warmup import warm_up

SECONDS = 10


def natural_residual(path: Path, solution: Solution) -> float:
    request, _ = formats.read_request(formats.load(path))
    x, F = np.array(solution.x), np.array(solution.F)
    return float(np.abs(x - np.clip(x - F, *compile_problem(request.problem).cones.row_bounds())).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--all", action="store_true")
    arguments = parser.parse_args()
    warm_up(None)
    table, solved, times, worst = Table("Run", "Outcome", "Iterations", "Residual", "Seconds", box=None), 0, [], 0.0
    for path in sorted(arguments.folder.glob("*.nl*")):
        began = time.perf_counter()
        result = gsoccp.solve_file(path, {"starts": 1, "time_limit": SECONDS})
        times.append(time.perf_counter() - began)
        residual = natural_residual(path, result.solutions[0]) if result.solutions else math.nan
        solved, worst = solved + bool(result.solutions), max(worst, residual)
        if arguments.all or not result.solutions or times[-1] > 1:
            work = f"{result.summary.iterations.mean:.0f}"
            table.add_row(path.name.split(".")[0], result.outcome, work, f"{residual:.0e}", f"{times[-1]:.2f}")
    Console(width=120).print(table)
    print(f"Solved {solved} of {len(times)}, with residuals of at most {worst:.0e}.")
    print(f"Seconds: {np.median(times):.3f} in the median, {max(times):.2f} at worst.")


if __name__ == "__main__":
    main()
