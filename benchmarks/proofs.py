"""What proofs cover and cost, and the exhaustive search's seconds against the 20 that it may take.

python -m benchmarks.proofs FILE.json...

A file lists cases with a `name` and a `problem`. Each is solved with default options, with and without `prove`.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

import gsoccp
from gsoccp.schema.results import Result

TIGHT = 1e-9
ALLOWED_SECONDS = 20


def timed(problem: dict[str, Any], options: dict[str, Any], repeats: int) -> tuple[Result, float]:
    result, best = gsoccp.solve(problem, options), np.inf
    for _ in range(repeats):
        began = time.perf_counter()
        gsoccp.solve(problem, options)
        best = min(best, time.perf_counter() - began)
    return result, best


def compare_proving(cases: list[dict[str, Any]]) -> None:
    isolated, tight, ratios = 0, 0, []
    for case in cases:
        options = case.get("options", {})
        result, seconds = timed(case["problem"], options | {"prove": True}, 5)
        ratios.append(seconds / timed(case["problem"], options | {"prove": False}, 5)[1])
        for solution in (solution for solution in result.solutions if solution.isolated):
            size = np.abs(solution.x).max() or 1.0
            isolated += 1
            tight += solution.proof is not None and max(solution.proof.radius) < TIGHT * size
    print(f"{tight} of {isolated} isolated solutions have a proof with a radius under {TIGHT:g} of their size")
    print(f"time with proofs over time without: median {np.median(ratios):.2f}, most {max(ratios):.2f}")


def searched_problems() -> dict[str, dict[str, Any]]:
    rng, free = np.random.default_rng(0), [{"type": "free", "dim": 2}]
    game = np.zeros((14, 14))
    game[:6, 6:12], game[6:12, :6] = -rng.uniform(1, 9, (2, 6, 6))
    game[:6, 12] = game[6:12, 13] = game[12, :6] = game[13, 6:12] = 1
    lcp = {"matrix": rng.normal(size=(12, 12)) - 2 * np.eye(12), "offset": rng.normal(size=12) + 3}
    return {
        "LCP of 12 variables": {"F": lcp, "cones": [{"type": "nonneg", "dim": 12}]},
        "6×6 game": {
            "F": {"matrix": game, "offset": [0] * 12 + [-1, -1]},
            "cones": [{"type": "nonneg", "dim": 12}, *free],
        },
        "sines": {"F": ["sin(1.6*x1 + 0.3*x2)*(2 + cos(x2))", "sin(1.7*x2 - 0.2*x1)"], "cones": free},
        "narrow well": {"F": ["1 - 1.001*exp(-1e8*((x1 - 3.3)^2 + (x2 - 1)^2))", "x1 - x2 - 2.3"], "cones": free},
        "near miss": {"F": ["x1^2 + x2^2 - 1", "x1 + x2 - 1.41421357"], "cones": free},
        "instance (15)": {"F": ["x1*x2", "x2 - x1"], "G": ["x1^2 - 1", "x1 - x2"]},
        "instance (16)": {"F": ["x1", "x2 - x1"], "G": ["x1", "x1 - x2"]},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    if cases := [case for path in parser.parse_args().files for case in json.loads(path.read_text())]:
        compare_proving(cases)
    for name, problem in searched_problems().items():
        result, seconds = timed(problem, {"stop": "all_solutions", "max_solutions": 1000}, 1)
        state = "complete" if result.coverage and result.coverage.complete else "undecided"
        share = seconds / ALLOWED_SECONDS
        print(f"{name}: {len(result.solutions)} solutions, {state}, {seconds:.3f} s, {share:.4f} of the time allowed")


if __name__ == "__main__":
    main()
