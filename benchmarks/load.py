"""One key's heavy use beside another key's small jobs: all cases at once, or those named in turn. Needs Linux.

python -m benchmarks.load [CASE ... | each] [--mode embedded|redis] [--seconds 60]
"""

import argparse
import asyncio
import contextlib
import multiprocessing
import resource
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path

import httpx

from benchmarks.load_cases import CASES, KEY, Heavy, gzipped_npz, padded
from tests.http.cases import bearer
from tests.http.loads import SMALL, megabytes
from tests.servers import Deployment

Case = Callable[[Heavy], Awaitable[str | None]]

SETTINGS = {"GSOCCP_API_KEYS": f"{KEY},other", "GSOCCP_MEMORY_LIMIT_MB": 1000}
_USUAL_FILE_LIMIT = 1024
_SECONDS_FOR_JOBS_TO_END = 180


def stand_by(url: str, link: Connection) -> None:
    """Another key, in a process of its own and on new connections: a small job and the probes, until it is told."""
    http = httpx.Client(base_url=url, headers=bearer("other") | {"Connection": "close"}, timeout=90, trust_env=False)
    jobs: list[float] = []
    probes: list[float] = []
    statuses: Counter[int] = Counter()
    link.send("ready")
    while not jobs or not link.poll(0.25):
        for path in ("/solve?wait=60", "/health", "/ready", "/metrics"):
            began, is_job = time.perf_counter(), path.startswith("/solve")
            try:
                statuses[(http.post(path, json={"problem": SMALL}) if is_job else http.get(path)).status_code] += 1
            except httpx.TransportError:
                statuses[0] += 1
            (jobs if is_job else probes).append(time.perf_counter() - began)
    link.send((sorted(jobs), probes, statuses))


@contextlib.contextmanager
def deployed(mode: str) -> Iterator[Deployment]:
    """With one solver process, started under the usual limit on open files."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (_USUAL_FILE_LIMIT, hard))
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, mode, workers=1, env=SETTINGS) as service:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65_536), hard))
        yield service
        print(f"{mode}: {sum(process.log.count('Traceback') for process in service.processes)} tracebacks in the logs")


async def measure(service: Deployment, heavy: Heavy, name: str, load: Awaitable[str | None]) -> None:
    heavy.statuses.clear()
    heavy.late_seconds.clear()
    Path(f"/proc/{service.api.pid}/clear_refs").write_text("5")  # the peak starts again
    link, theirs = multiprocessing.Pipe()
    multiprocessing.get_context("spawn").Process(target=stand_by, args=[service.url, theirs], daemon=True).start()
    link.recv()
    remark = await load
    link.send("stop")
    jobs, probes, statuses = await asyncio.to_thread(link.recv)
    figures = [
        f"API at most {megabytes(service.api.pid):.0f} MB",
        f"the other key's job: median {jobs[len(jobs) // 2]:.2f} s, slowest {jobs[-1]:.2f} s",
        f"slowest probe {max(probes):.2f} s",
        f"statuses: the other's {dict(statuses)}, the heavy key's {dict(heavy.statuses)}",
        *([f"a time limit or cancel took up to {max(heavy.late_seconds):.2f} s"] if heavy.late_seconds else []),
        f"{await unended_jobs(service)} jobs never ended",
        *([remark] if remark else []),
    ]
    print(f"{service.mode}, {name}:", *figures, sep="\n    ", flush=True)


async def unended_jobs(service: Deployment) -> int:
    deadline = time.monotonic() + _SECONDS_FOR_JOBS_TO_END
    while True:
        lines = service.http.get("/metrics", headers=bearer("other")).text.splitlines()
        counts = [line.split()[1] for line in lines if 'status="queued"' in line or 'status="running"' in line]
        if ((left := int(sum(map(float, counts)))) == 0 and counts) or time.monotonic() > deadline:
            return left
        await asyncio.sleep(0.5)


async def all_at_once(heavy: Heavy, seconds: float) -> None:
    async def again_and_again(case: Case) -> None:
        while True:
            await case(heavy)

    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*map(again_and_again, CASES)), seconds)


async def run(mode: str, cases: list[Case], seconds: float) -> None:
    headers, unlimited = bearer(KEY) | {"Accept-Encoding": "identity"}, httpx.Limits(max_connections=None)
    with deployed(mode) as service:
        settings = {"base_url": service.url, "timeout": 400, "trust_env": False}
        async with httpx.AsyncClient(headers=headers, limits=unlimited, **settings) as http:
            await (heavy := Heavy(http)).prepare()
            for case in cases:
                await measure(service, heavy, case.__name__, case(heavy))
            if not cases:
                await measure(service, heavy, f"all at once for {seconds:g} s", all_at_once(heavy, seconds))


def main() -> None:
    named = {case.__name__: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"each, or any of {', '.join(named)}")
    parser.add_argument("--mode", choices=["embedded", "redis"])
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    cases = CASES if arguments.cases == ["each"] else [named[name] for name in arguments.cases]
    padded(260, True), padded(100, False), gzipped_npz()  # made before any clock runs
    for mode in [arguments.mode] if arguments.mode else ["embedded", "redis"]:
        asyncio.run(run(mode, cases, arguments.seconds))


if __name__ == "__main__":
    main()
