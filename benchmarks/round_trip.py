"""A small job's round trip over HTTP, beside the first release's. Both services are up, and are asked in turn.

python -m benchmarks.round_trip [--mode embedded|redis] [--trips 300] [--cache DIR]
"""

import argparse
import asyncio
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.service import PROBLEM, Caller, row
from gsoccp.warmup import warm_up
from tests.servers import ROOT, Deployment

FIRST_RELEASE = "5e6de71"
CONTACT = {
    "F": {"matrix": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "offset": [-1, 0.5, 0]},
    "cones": [{"type": "coulomb", "dim": 3, "mu": [0.3]}],
}
JOBS = {"1 start": (PROBLEM, {"starts": 1}), "1 contact": (CONTACT, {}), "200 starts": (PROBLEM, {})}
_TRIPS_IN_A_ROW = 10


def first_release(folder: Path, cache: Path) -> dict[str, str]:
    """The environment in which the services run that release."""
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "core", "worker", "api"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    packages = ":".join(str(folder / part) for part in ("core", "worker", "api"))
    return {"PYTHONPATH": packages, "GSOCCP_CACHE_DIR": str(cache)}


async def trip(caller: Caller, problem: object, options: object) -> float:
    body, began = json.dumps({"problem": problem, "options": options}).encode(), time.perf_counter()
    if (job := await caller.call("/solve?wait=60", body))["status"] != "finished":
        raise RuntimeError(f"A job is {job['status']}: {job['error']}")
    return 1000 * (time.perf_counter() - began)


async def compare(old: Deployment, new: Deployment, trips: int) -> None:
    async with Caller(old.port) as to_old, Caller(new.port) as to_new:
        for name, (problem, options) in JOBS.items():
            times: dict[Caller, list[float]] = {to_old: [], to_new: []}
            for first in range(0, trips, _TRIPS_IN_A_ROW):
                for caller, found in times.items():
                    for seed in range(first, first + _TRIPS_IN_A_ROW):
                        found.append(await trip(caller, problem, options | {"seed": seed}))
            before, now = map(statistics.median, times.values())
            row(new.mode, name, f"median {now:.2f} ms, the first release {before:.2f} ms: {before / now:.2f}× as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mode", choices=["embedded", "redis"])
    parser.add_argument("--trips", type=int, default=300)
    default_cache = Path.home() / ".cache" / "gsoccp-first-release"
    parser.add_argument("--cache", type=Path, default=default_cache, help="for the first release's kernels")
    arguments = parser.parse_args()
    warm_up()  # so that no compiler runs beside the services
    for mode in [arguments.mode] if arguments.mode else ["embedded", "redis"]:
        with tempfile.TemporaryDirectory() as name:
            settings = first_release(folder := Path(name), arguments.cache)
            with Deployment(folder / "old", mode, env=settings) as old, Deployment(folder / "new", mode) as new:
                asyncio.run(compare(old, new, arguments.trips))


if __name__ == "__main__":
    main()
