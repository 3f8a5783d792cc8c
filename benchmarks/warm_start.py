"""Iterations from the last answer after a 1% change in q, against iterations from nothing.

python -m benchmarks.warm_start DATA/contact

q changes in two ways: all of it grows by 1%, or each entry moves by up to 1% on its own. The second can leave redundant
contacts with no solution; a case whose cold start fails is left out of the mean. For a global problem, q is f and w.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import statistics
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table

import gsoccp
from gsoccp.formats import read_file

CHANGES = {"Scaled": lambda rng, n: 0.01, "Noisy": lambda rng, n: 0.01 * rng.uniform(-1, 1, n)}
MOST_ITERATIONS = 1000


def iterations(problem: dict[str, Any], **options: Any) -> int | None:
    one_start = {"starts": 1, "stop": "first_solution", "max_iterations": MOST_ITERATIONS}
    result = gsoccp.solve(problem, one_start | options)
    return int(result.summary.iterations.mean) if result.solutions else None


def measure(path: Path) -> list[tuple[int | None, int | None]]:
    """Cold and warm iterations for each change."""
    problem, _ = read_file(path.read_bytes())
    last, rng, pairs = gsoccp.solve(problem).solutions[0].x, np.random.default_rng(0), []
    for change in CHANGES.values():
        F = {"matrix": problem.F.csr(), "offset": problem.F.vector() * (1 + change(rng, problem.n))}
        later = {"F": F, "cones": problem.blocks}
        pairs.append((iterations(later), iterations(later, x0=last)))
    return pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    rows = {path.name.split(".")[0]: measure(path) for path in sorted(parser.parse_args().folder.glob("*.hdf5"))}
    table = Table("File", *(f"{change}, {start}" for change in CHANGES for start in ("cold", "warm")), box=None)
    for name, pairs in rows.items():
        table.add_row(name, *("failed" if count is None else str(count) for pair in pairs for count in pair))
    shares = [
        statistics.geometric_mean(
            max(MOST_ITERATIONS if warm is None else warm, 1) / cold for cold, warm in pairs if cold
        )
        for pairs in zip(*rows.values(), strict=True)
    ]
    table.add_row("Warm over cold, geometric mean", *(text for share in shares for text in ("", f"{share:.2f}")))
    Console(width=160).print(table)


if __name__ == "__main__":
    main()
