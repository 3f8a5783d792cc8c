"""The job service on both stores: latency, throughput, scaling and memory. Needs Linux and redis-server.

python -m benchmarks.service [latency] [crowd] [scaling] [million] [--mode embedded|redis] [--scale 1]
"""

import argparse
import asyncio
import contextlib
import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tests.servers import READY_SECONDS, Deployment, wait_until

Document = dict[str, Any]

# The paper's instance (15).
PROBLEM = {"F": ["x1*x2", "x2 - x1"], "G": ["x1^2 - 1", "x1 - x2"]}
CLIENTS = 200


class Caller:
    """A kept-alive connection with just enough HTTP, so that 200 of them leave the cores to the service."""

    def __init__(self, port: int) -> None:
        self._port = port

    async def __aenter__(self) -> "Caller":
        self._reader, self._writer = await asyncio.open_connection("127.0.0.1", self._port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def call(self, path: str, body: bytes = b"") -> Document:
        head = f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        self._writer.write(head.encode() + body)
        headers = (await self._reader.readuntil(b"\r\n\r\n")).lower()
        answer = await self._reader.readexactly(int(headers.partition(b"content-length:")[2].split()[0]))
        if not headers.startswith(b"http/1.1 20"):
            raise RuntimeError(f"{path}: {answer.decode()}")
        return json.loads(answer)

    async def solve(self, **options: object) -> Document:
        job = await self.call("/solve?wait=60", json.dumps({"problem": PROBLEM, "options": options}).encode())
        while job["finished_at"] is None:
            job = await self.call(f"/jobs/{job['id']}?wait=60")
        if job["status"] != "finished" or job["progress"]["done"] != options["starts"]:
            raise RuntimeError(f"A job ended as {job['status']}: {job['error']}")
        return job


@contextlib.contextmanager
def deployed(mode: str, slots: int) -> Iterator[Deployment]:
    """In Redis mode each slot is a node of its own."""
    workers = slots if mode == "embedded" else 1
    with tempfile.TemporaryDirectory() as directory, Deployment(directory, mode, workers, nodes=slots) as service:
        wait_until(lambda: all("ready to solve" in node.log for node in service.nodes), READY_SECONDS)
        time.sleep(1)
        yield service


def megabytes(service: Deployment, field: str) -> dict[int, float]:
    """VmRSS, or its peak VmHWM, of every process but Redis, whose memory is the stored jobs."""
    parents = [*service.nodes, service.api]
    sizes = {}
    for pid in [pid for parent in parents for pid in (parent.pid, *parent.descendants())]:
        with contextlib.suppress(OSError, IndexError):
            sizes[pid] = int(Path(f"/proc/{pid}/status").read_text().partition(f"{field}:")[2].split()[0]) / 1024
    return sizes


async def crowd_rate(port: int, count: int, jobs: bool) -> float:
    numbers = iter(range(count))

    async def client() -> None:
        async with Caller(port) as caller:
            for number in numbers:
                await (caller.solve(starts=1, seed=number) if jobs else caller.call("/health"))

    began = time.perf_counter()
    await asyncio.gather(*(client() for _ in range(CLIENTS)))
    return count / (time.perf_counter() - began)


async def latency(mode: str, scale: float) -> None:
    with deployed(mode, 2) as service:
        async with Caller(service.port) as caller:
            no_op = None
            for name, starts in (("GET /health", 0), ("job of 1 start", 1), ("job of 200 starts", 200)):
                trips, solving = [], [0.0]
                for seed in range(int(500 * scale)):
                    began = time.perf_counter()
                    answer = await (caller.solve(starts=starts, seed=seed) if starts else caller.call("/health"))
                    trips.append(1000 * (time.perf_counter() - began))
                    solving += [1000 * answer["result"]["summary"]["solve_seconds"]] if starts else []
                median, tail = statistics.median(trips), statistics.quantiles(trips, n=100)[-1]
                no_op = no_op or median
                share = f"{statistics.median(solving):.2f} ms of it solving; {median / no_op:.1f}× /health"
                row(mode, name, f"median {median:.2f} ms, p99 {tail:.2f} ms; {share}")


async def crowd(mode: str, scale: float) -> None:
    count, rounds = int(5000 * scale), 5
    with deployed(mode, 2) as service:
        no_op, rates, memory = await crowd_rate(service.port, count, jobs=False), [], []
        for _ in range(rounds):
            rates.append(await crowd_rate(service.port, count // rounds, jobs=True))
            memory.append(f"{sum(megabytes(service, 'VmRSS').values()):.0f}")
        stored, rate = service.http.get("/jobs?limit=1").json()["total"], statistics.harmonic_mean(rates)
    row(mode, f"{CLIENTS} clients", f"{rate:.0f} jobs/s, beside {no_op:.0f}/s for /health ({rate / no_op:.1%})")
    row(mode, "", f"{count // rounds * rounds} finished, {stored} stored; MB after each fifth: {', '.join(memory)}")


async def scaling(mode: str, scale: float) -> None:
    seconds, starts = [], int(500_000 * scale)
    for slots in (1, 2):
        with deployed(mode, slots) as service:
            seconds.append(await timed_job(service, starts=starts, formulation="two_in_one"))
    one, two = seconds
    row(mode, f"{starts:,} starts", f"one worker {one:.2f} s, two {two:.2f} s: {one / two:.2f}×")


async def million(mode: str, scale: float) -> None:
    starts = int(1_000_000 * scale)
    with deployed(mode, 2) as service:
        seconds = await timed_job(service, starts=starts, keep_points=True)
        peak = max(megabytes(service, "VmHWM").values())
    row(mode, f"{starts:,} starts", f"{seconds:.1f} s with every point kept; largest process {peak:.0f} MB at its peak")


async def timed_job(service: Deployment, **options: object) -> float:
    async with Caller(service.port) as caller:
        began = time.perf_counter()
        await caller.solve(**options)
        return time.perf_counter() - began


def row(mode: str, what: str, figures: str) -> None:
    print(f"{mode:10}{what:20}{figures}", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (latency, crowd, scaling, million)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default all")
    parser.add_argument("--mode", choices=["embedded", "redis"])
    parser.add_argument("--scale", type=float, default=1, help="multiplies the numbers of jobs and starts")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        for mode in [arguments.mode] if arguments.mode else ["embedded", "redis"]:
            asyncio.run(parts[name](mode, arguments.scale))


if __name__ == "__main__":
    main()
