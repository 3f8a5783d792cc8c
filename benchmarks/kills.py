"""Jobs through SIGKILLs of API, worker and solver processes: none may be lost, doubled or changed.

python -m benchmarks.kills [--mode embedded|redis] [--jobs 10000] [--kills 100]
"""

import argparse
import contextlib
import itertools
import os
import random
import signal
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import httpx

from tests.jobs.cluster import Cluster
from tests.jobs.workloads import SMALL, answer, medium, undisturbed, with_options

Document = dict[str, Any]

_CALLERS = 8
_VICTIMS = ["solver", "worker", "solver", "API"]
_PATIENCE_SECONDS = 120


def requests() -> list[Document]:
    """One in a hundred runs for several stretches, so that kills land in the middle of jobs."""
    small = [with_options(SMALL, seed=seed, starts=(1, 20, 200)[seed % 3]) for seed in range(99)]
    return [*small, with_options(medium(), starts=medium()["options"]["starts"] // 5)]


def insist(service: Cluster, method: str, path: str, **arguments: Any) -> Document:
    """As a careful caller does: the same request again, until it is answered."""
    give_up_at = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < give_up_at:
        with contextlib.suppress(httpx.TransportError):
            if (response := service.http.request(method, path, **arguments)).status_code not in (429, 503):
                return response.raise_for_status().json()
        time.sleep(0.1)
    raise TimeoutError(path)


def solve(service: Cluster, number: int, request: Document) -> Document:
    job = insist(service, "POST", "/solve?wait=10", json=request, headers={"Idempotency-Key": f"job {number}"})
    while job["finished_at"] is None:
        job = insist(service, "GET", f"/jobs/{job['id']}?wait=10")
    return job


def kill(service: Cluster, victim: str, chance: random.Random) -> None:
    if victim == "solver":
        os.kill(chance.choice(service.solvers()), signal.SIGKILL)
    else:
        (service.api if victim == "API" else chance.choice(service.supervisors)).kill()
    service.revive()


def soak(service: Cluster, count: int, kills: int) -> bool:
    pool = requests()
    expected = [undisturbed(request) for request in pool]
    chance, killed, began = random.Random(0), Counter[str](), time.monotonic()
    with ThreadPoolExecutor(_CALLERS) as callers:
        futures = []
        # Each kill lands in the middle of its own share of the jobs.
        for victim, end in zip(itertools.cycle(_VICTIMS), (count * (k + 1) // kills for k in range(kills))):
            numbers = range(len(futures), end)
            futures += [callers.submit(solve, service, number, pool[-1 - number % len(pool)]) for number in numbers]
            futures[numbers[len(numbers) // 4]].result()
            kill(service, victim, chance)
            killed[victim] += 1
        jobs = [future.result() for future in futures]
    wrong = sum(
        job["status"] != "finished" or answer(job["result"]) != expected[-1 - number % len(pool)]
        for number, job in enumerate(jobs)
    )
    changed = sum(service.http.get(f"/jobs/{job['id']}").json() != job for job in jobs)
    stored = service.http.get("/jobs?limit=1").json()["total"]
    logs = "".join(process.log for process in service.supervisors)
    print(f"{service.mode}: {count:,} jobs through {kills} kills {dict(killed)} in {time.monotonic() - began:.0f} s")
    print(f"  {stored:,} stored, {wrong} unlike an undisturbed run, {changed} lost or changed since they were answered")
    print(f"  kills that hit work: {logs.count('solver process lost')} solvers, {logs.count('lease expired')} leases")
    return (stored, wrong, changed) == (count, 0, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mode", choices=["embedded", "redis"], default="redis")
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--kills", type=int, default=100)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Cluster(folder, arguments.mode) as service:
        service.revive()
        raise SystemExit(0 if soak(service, arguments.jobs, arguments.kills) else 1)


if __name__ == "__main__":
    main()
