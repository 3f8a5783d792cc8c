"""A simulator's loop: one contact, and how a sweep grows with the contacts.

python -m benchmarks.contact_step

One contact is solved with new numbers each time, by `gsoccp.solve` and by `gsoccp.prepare`. Each time is a median.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import gsoccp

W, Q, MU = np.eye(3) + 0.1, np.array([-2.0, 3, 4]), [0.5]
LOOSE = {"criterion": "contact_error", "tolerance": 1e-4}


def one_contact(q: np.ndarray) -> dict:
    return {"F": {"matrix": W, "offset": q}, "cones": [{"type": "coulomb", "dim": 3, "mu": MU}]}


def median_seconds(step: Callable[[np.ndarray], gsoccp.Result], count: int) -> float:
    times = []
    for q in Q + 0.1 * np.random.default_rng(0).normal(size=(count, 3)):
        began = time.perf_counter()
        result = step(q)
        times.append(time.perf_counter() - began)
        assert result.outcome == "solved"
    return statistics.median(times)


def sweep_cost(side: int) -> tuple[int, float, int]:
    """For a heap in global form: its contacts, the seconds of a sweep, and the bytes that a solve takes."""
    from benchmarks.scenes import assemble, ball_touches

    rng = np.random.default_rng(0)
    centres = 0.1 * (np.indices((side, side, 10)).reshape(3, -1).T + 0.5)
    touches = ball_touches(centres, np.full(len(centres), 0.05), 0.1 * side, 1e-6)
    masses = rng.uniform(0.5, 2, len(centres))
    step = assemble("", centres, masses, 1e-3 * masses, 0.02 * rng.normal(size=centres.shape), touches, 0.5)
    tracemalloc.start()
    prepared = gsoccp.prepare(step.global_form(), LOOSE)
    prepared.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    summaries = [prepared.solve().summary for _ in range(3)]
    return len(step.mu), min(summary.solve_seconds / summary.inner_iterations.max for summary in summaries), peak


def main() -> None:
    for name, options in (("strict, with a proof", {}), ("contact_error", LOOSE)):
        prepared = gsoccp.prepare(one_contact(Q), options)
        plain = median_seconds(lambda q, options=options: gsoccp.solve(one_contact(q), options), 300)
        seconds = median_seconds(lambda q, prepared=prepared: prepared.solve(offset=q), 3000)
        print(f"{name}: {plain * 1e6:.0f} µs by solve, {seconds * 1e6:.0f} µs prepared, {plain / seconds:.1f}× faster")
    sweep_cost(3)
    small, large = sweep_cost(12), sweep_cost(38)
    for count, seconds, peak in (small, large):
        print(f"{count:,} contacts: {seconds * 1e6:.0f} µs a sweep, {peak / 1e6:.1f} MB")
    print("{:.1f} times the contacts: {:.1f} times the time, {:.1f} times the memory".format(*np.divide(large, small)))


if __name__ == "__main__":
    main()
