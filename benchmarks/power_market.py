"""A power market stated as agents: beside the same model derived by hand, at ten times the periods, and in a sweep.

python -m benchmarks.power_market [--regions 10] [--periods 100] [--repeats 3]

Time is that of `gsoccp.solve` as a whole, the least of the repeats. Memory is the peak of what one call allocates.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import timeit
import tracemalloc
from typing import Any

import numpy as np

import gsoccp
from tests.models.power import Market

SWEEPS = {"steps of 10": range(0, 101, 10), "steps of 1": range(30, 41)}


def prices(problem: dict[str, Any]) -> list[float]:
    result = gsoccp.solve(problem)
    if not result.solutions:
        raise RuntimeError(result.message)
    return [value for name, value in result.solutions[0].values.items() if name.startswith("p[")]


def seconds(problem: dict[str, Any], repeats: int) -> float:
    return min(timeit.repeat(lambda: prices(problem), "gc.enable()", number=1, repeat=repeats))


def megabytes(problem: dict[str, Any]) -> float:
    tracemalloc.start()
    prices(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def iterations(problem: dict[str, Any], carbon: range, warm: bool) -> list[int]:
    sets = [{"carbon": price} for price in carbon]
    items = gsoccp.solve_batch({"problem": problem, "parameter_sets": sets, "warm_start": warm})
    if any(item.result.outcome != "solved" for item in items):
        raise RuntimeError("an item of the sweep was not solved")
    return [round(item.result.summary.iterations.mean * item.result.summary.starts) for item in items]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--regions", type=int, default=10)
    parser.add_argument("--periods", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    market = Market(arguments.regions, arguments.periods)
    stated, by_hand = market.stated(), market.by_hand()
    np.testing.assert_allclose(prices(stated), prices(by_hand), rtol=1e-6)

    ours, theirs = seconds(stated, arguments.repeats), seconds(by_hand, arguments.repeats)
    print(f"{len(by_hand['F']):,} variables: {ours:.2f} s as agents, {theirs:.2f} s by hand; ratio {ours / theirs:.2f}")
    for name, carbon in SWEEPS.items():
        cold, warm = (iterations(stated, carbon, warm)[1:] for warm in (False, True))
        ratios = f"ratio {sum(warm) / sum(cold):.2f}, at worst {max(np.divide(warm, cold)):.2f}"
        print(f"Carbon price in {name}: {sum(warm)} iterations warm, {sum(cold)} cold; {ratios}")
    longer = Market(arguments.regions, 10 * arguments.periods).stated()
    time, memory = seconds(longer, 1) / ours, megabytes(longer) / megabytes(stated)
    print(f"Ten times the periods: {time:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
