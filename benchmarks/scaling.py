"""What ten times the size costs, in time and in memory, on planted problems.

python -m benchmarks.scaling [--repeats 3] [--shrink 1]

Each size runs in a process of its own. Time is that of `gsoccp.solve` as a whole, the least of the repeats. Memory is
the peak of what one call allocates, touched or not; the last column is the whole process's resident peak.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import multiprocessing
import resource
import timeit
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from rich.console import Console
from rich.table import Table

import gsoccp
from tests.sparse.samples import banded_cones, chain_of_expressions

# How to make a problem of n variables, and the largest n.
FAMILIES = {
    "Banded, cones of 3": (lambda rng, n: banded_cones(rng, n // 3, 3), 120_000),
    "Banded, one cone": (lambda rng, n: banded_cones(rng, 1, n), 50_000),
    "Expressions": (lambda rng, n: chain_of_expressions(rng, n // 3), 9000),
}
MEGABYTE = 2**20


def measure(family: str, n: int, repeats: int) -> tuple[float, ...]:
    """Iterations, seconds, allocated and resident megabytes."""
    problem, x = FAMILIES[family][0](np.random.default_rng(0), n)
    solve = partial(gsoccp.solve, problem)
    result = solve()
    if not result.solutions or np.abs(result.solutions[0].x - x).max() > 1e-6:
        raise RuntimeError(f"{family} at n = {n} missed its planted solution: {result.message}")
    seconds = min(timeit.repeat(solve, number=1, repeat=repeats))
    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    tracemalloc.start()
    solve()
    return result.summary.iterations.mean, seconds, tracemalloc.get_traced_memory()[1] / MEGABYTE, resident / MEGABYTE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--shrink", type=int, default=1, help="divide every size by this")
    arguments = parser.parse_args()
    table = Table("Family", "n", "Iterations", "ms", "MB", "Time ratio", "Memory ratio", "Process MB", box=None)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for family, (_, largest) in FAMILIES.items():
            before = None
            for n in (largest // arguments.shrink // 10, largest // arguments.shrink):
                iterations, seconds, allocated, resident = pool.submit(measure, family, n, arguments.repeats).result()
                ratios = (f"{seconds / before[0]:.1f}", f"{allocated / before[1]:.1f}") if before else ("", "")
                costs = f"{iterations:.0f}", f"{seconds * 1e3:.0f}", f"{allocated:.1f}"
                table.add_row(family, str(n), *costs, *ratios, f"{resident:.0f}")
                before = seconds, allocated
    Console(width=160).print(table)


if __name__ == "__main__":
    main()
