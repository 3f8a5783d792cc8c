"""What a solve costs at regular and at singular solutions, beside another release.

python -m benchmarks.verdict_cost OTHER/.venv/bin/python [--rounds 3]

The releases take turns, each in a process of its own, and each time is the least `solve_seconds` of all its runs.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import subprocess
import sys
import time

import numpy as np

import gsoccp
from tests.problems import INSTANCES
from tests.sparse.samples import banded_cones
from tests.verdict import singular_families
from tests.verdict.embedding import embedded, embedded_point
from tests.verdict.near_misses import free

_SECONDS_FOR_A_CASE = 0.5


def cases() -> dict[str, tuple[dict, dict]]:
    simple, flat = ({"F": [row], "cones": free(1)} for row in ("x1^3 - 8", "(x1 - 2)^3"))
    near = {"x0": embedded_point([2.5], 1000)}
    listed = {f"Regular: instance ({k}), 200 starts": (INSTANCES[k], {}) for k in (5, 13, 15, 17)}
    listed["Regular: a simple root, 1 start"] = simple, {"starts": 1}
    listed["Regular: the same in 1,000 variables"] = embedded(simple, 1000), near
    listed["Regular: 3,000 cones"] = banded_cones(np.random.default_rng(0), 3000, 3)[0], {}
    listed["Singular: a flat root, 1 start"] = flat, {"starts": 1}
    listed["Singular: the same in 1,000 variables"] = embedded(flat, 1000), near
    for name in ("dc_grid", "ac_grid", "quadratic_program", "cobb_douglas_economy", "ces_economy"):
        problem, options, _ = getattr(singular_families, name)(np.random.default_rng(1), 400, 0)
        listed[f"Singular: {name}"] = problem, options
    return listed


def least_seconds(problem: dict, options: dict) -> float:
    times, began = [], time.perf_counter()
    while len(times) < 2 or time.perf_counter() - began < _SECONDS_FOR_A_CASE:
        result = gsoccp.solve(problem, options)
        assert result.outcome == "solved"
        times.append(result.summary.solve_seconds)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", help="without it, print this release's seconds as JSON")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.other is None:
        print(json.dumps({name: least_seconds(*case) for name, case in cases().items()}))
        return
    pythons = [sys.executable, arguments.other] * arguments.rounds
    runs = [json.loads(subprocess.check_output([python, "-m", __spec__.name])) for python in pythons]
    for name in runs[0]:
        ours, theirs = (min(run[name] for run in runs[first::2]) for first in (0, 1))
        print(f"{name:42} {1e3 * ours:9.1f} ms, the other {1e3 * theirs:7.1f} ms: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
