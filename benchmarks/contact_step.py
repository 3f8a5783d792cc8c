"""A simulator's loop: one contact, and how a sweep grows with the contacts.

python -m benchmarks.contact_step PEER.py

One contact is solved with new numbers each time: by `gsoccp.solve` and by `gsoccp.prepare`, beside Siconos's call as
PEER.py times it. That is a new process's first call, so it is slower than Siconos in a loop. Each time is a median.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import statistics
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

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


def siconos_seconds(python: str, peer: Path) -> float:
    from tests.sparse.samples import fclib_file

    with tempfile.NamedTemporaryFile(suffix=".hdf5") as file:
        Path(file.name).write_bytes(fclib_file("local", 3, {"W": W}, {"q": Q, "mu": MU}, "coo"))
        command = [python, "-B", str(peer), "--solvers", ",".join(["NSGS"] * 9), file.name]
        lines = subprocess.check_output(command, text=True, env={}).splitlines()
    return statistics.median(json.loads(line)["seconds"] for line in lines)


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
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peer", type=Path)
    parser.add_argument("--python", default="/usr/bin/python3", help="the interpreter that has Siconos")
    arguments = parser.parse_args()
    ours = median_seconds(lambda q: gsoccp.solve(one_contact(q)), 300)
    peer = siconos_seconds(arguments.python, arguments.peer)
    print(f"gsoccp.solve: {ours * 1e6:.0f} µs, {ours / peer:.0f} times Siconos's {peer * 1e6:.0f} µs")
    for name, options in (("strict, with a proof", {}), ("contact_error", LOOSE)):
        prepared = gsoccp.prepare(one_contact(Q), options)
        seconds = median_seconds(lambda q, prepared=prepared: prepared.solve(offset=q), 3000)
        print(f"Prepared, {name}: {seconds * 1e6:.0f} µs, {seconds / peer:.2f} of Siconos's {peer * 1e6:.0f} µs")
    sweep_cost(3)
    small, large = sweep_cost(12), sweep_cost(38)
    for count, seconds, peak in (small, large):
        print(f"{count:,} contacts: {seconds * 1e6:.0f} µs a sweep, {peak / 1e6:.1f} MB")
    print("{:.1f} times the contacts: {:.1f} times the time, {:.1f} times the memory".format(*np.divide(large, small)))


if __name__ == "__main__":
    main()
