"""What a heavy caller can do to the service. Each case is a function that may return a remark."""

import asyncio
import contextlib
import functools
import gzip
import io
import json
import time
from collections import Counter
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Any

import httpx
import numpy as np

from tests.http.loads import FLAT, SMALL, eye, oligopoly, one, wide
from tests.http.wire import request

Document = dict[str, Any]

KEY = "heavy"
# The paper's instance (16), whose starts take tens of microseconds each.
RAYS = {"F": ["x1", "x2 - x1"], "G": ["x1", "x1 - x2"]}


class Heavy:
    """The heavy caller, and what it has seen. Status 0 is a broken connection."""

    def __init__(self, http: httpx.AsyncClient) -> None:
        self.http = http
        self.statuses: Counter[int] = Counter()
        self.late_seconds: list[float] = []
        self.finished: dict[str, str] = {}

    async def call(self, path: str, body: Document | bytes | None = None, method: str = "") -> Document:
        """A long answer is read and thrown away."""
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        sent = (
            {} if content is None else {"content": _sliced(content), "headers": {"Content-Length": f"{len(content)}"}}
        )
        try:
            async with self.http.stream(method or ("POST" if sent else "GET"), path, **sent) as response:
                start = b""
                async for chunk in response.aiter_raw():
                    start = start + chunk if len(start) < 2000 else start
        except httpx.TransportError:
            self.statuses[0] += 1
            return {}
        self.statuses[response.status_code] += 1
        head, found, _ = start.partition(b',"options":')
        return json.loads(head + b"}") if found and start.startswith(b'{"id"') else {}

    async def many(self, count: int, path: str, body: Document | bytes | None = None) -> None:
        await asyncio.gather(*(self.call(path, body) for _ in range(count)))

    async def submit(self, problem: Document, route: str = "/solve", **options: object) -> str:
        job = await self.call(route, {"problems" if route == "/batch" else "problem": problem, "options": options})
        return f"/jobs/{job.get('id')}"

    async def ended(self, path: str) -> Document:
        while (job := await self.call(f"{path}?wait=30")) and not job["finished_at"]:
            pass
        return job

    async def hold(self, count: int, sent: bytes, seconds: float) -> None:
        """Send that on new connections, read nothing, and hang up."""
        with contextlib.ExitStack() as connections:
            for _ in range(count):
                _, writer = await asyncio.open_connection(self.http.base_url.host, self.http.base_url.port)
                connections.callback(writer.transport.abort)
                writer.write(sent)
            await asyncio.sleep(seconds)

    async def prepare(self) -> None:
        """The finished jobs that the cases read."""
        self.finished = {
            "result": await self.submit(one(5000), starts=120),
            "runs": await self.submit(eye(20_000), starts=200, keep_points=True),
            "short runs": await self.submit(eye(5000), starts=200),
            "items": await self.submit([one(10_000)] * 100, "/batch"),  # type: ignore[arg-type]
        }
        started = {"problem": one(50_000), "options": {"x0": [0.123456789] * 50_000}}
        warm = [f"/jobs/{(await self.call('/solve', started))['id']}" for _ in range(30)]
        for path in [*self.finished.values(), *warm]:
            await self.ended(path)


async def _sliced(content: bytes) -> AsyncIterator[bytes]:
    for start in range(0, len(content), 1 << 18):
        yield content[start : start + (1 << 18)]


@functools.cache
def padded(megabytes: int, gzipped: bool) -> bytes:
    body = json.dumps({"problem": SMALL, "options": {"retention": 1}}).encode().ljust(megabytes * 10**6)
    return gzip.compress(body, 6) if gzipped else body


@functools.cache
def gzipped_npz() -> bytes:
    np.savez(file := io.BytesIO(), M=np.zeros((3500, 3500)), q=np.ones(3500))
    return gzip.compress(file.getvalue())


async def costly_bodies(heavy: Heavy) -> None:
    sweep = {"problem": wide(2000) | {"parameters": {"a": 1}}, "parameter_sets": [{"a": 1}, {"a": 2}]}
    brief = {"options": {"time_limit": 2, "starts": 1}}
    await asyncio.gather(
        heavy.many(4, "/validate", {"problem": wide(3000)}),
        heavy.call("/check", {"problem": wide(3000), "x": [1] * 3000}),
        heavy.call("/batch", sweep | brief),
        heavy.many(8, "/validate", {"problem": one(1_000_000)}),
        heavy.call("/solve", {"problem": wide(4900)} | brief),
        heavy.call("/solve", gzip.compress(b'{"problem": {"F": [' + b'"x1",' * 6_000_000 + b'"x1"]}}', 1)),
        heavy.many(2, "/validate", {"problem": oligopoly(3000)}),
    )


async def waiters(heavy: Heavy) -> None:
    path = await heavy.submit(one(5000), starts=100_000, time_limit=20)
    await asyncio.sleep(5)
    await asyncio.gather(
        heavy.hold(52, request(f"{path}?wait=20", key=KEY), 5),
        heavy.hold(20, request(heavy.finished["result"], key=KEY), 5),
    )
    await heavy.call(path, method="DELETE")


async def uploads(heavy: Heavy) -> None:
    await asyncio.gather(
        heavy.many(4, "/validate", padded(260, True)),
        heavy.call("/solve", padded(260, True)),
        heavy.many(10, "/solve", padded(100, False)),
        heavy.call("/solve/file?time_limit=5&starts=1", gzipped_npz()),
    )


async def filling_the_store(heavy: Heavy) -> str:
    path = await heavy.submit(eye(20_000), starts=1_000_000, keep_points=False, time_limit=20)
    job = await heavy.ended(path)
    await heavy.call(path, method="DELETE")
    return f"{job.get('message')}"[-90:]


async def time_limit(heavy: Heavy) -> None:
    if job := await heavy.ended(await heavy.submit(FLAT, starts=1_000_000, max_solutions=10_000, time_limit=3)):
        heavy.late_seconds.append(_moment(job["finished_at"]) - _moment(job["started_at"]) - 3)


async def cancel(heavy: Heavy) -> None:
    path = await heavy.submit(FLAT, starts=1_000_000, max_solutions=10_000, time_limit=30)
    await asyncio.sleep(4)
    asked = time.time()
    await heavy.call(f"{path}/cancel", b"")
    if job := await heavy.ended(path):
        heavy.late_seconds.append(_moment(job["finished_at"]) - asked)


async def long_queue(heavy: Heavy) -> None:
    options = {"formulation": "convex_combination", "starts": 100_000, "time_limit": 10}
    for path in [await heavy.submit(RAYS, **options) for _ in range(100)]:
        await heavy.ended(path)


async def idle_connections(heavy: Heavy) -> None:
    half_a_body = request("/validate", b"{", KEY, length=2_000_000)
    await asyncio.gather(heavy.hold(1030, b"", 5), heavy.hold(20, b"GET / HT", 5), heavy.hold(5, half_a_body, 5))


async def long_pages(heavy: Heavy) -> None:
    await asyncio.gather(
        heavy.call(f"{heavy.finished['runs']}/runs?limit=1000"),
        heavy.many(24, f"{heavy.finished['short runs']}/runs"),
        heavy.call(f"{heavy.finished['items']}/items"),
        heavy.call("/jobs?limit=1000"),
    )


async def hanging_up(heavy: Heavy) -> str:
    await heavy.hold(60, request("/validate", {"problem": wide(1000)}, KEY), 0.05)
    began = time.perf_counter()
    await heavy.call("/check", {"problem": SMALL, "x": [0, 0]})
    remark = f"the same key's /check then took {time.perf_counter() - began:.2f} s"
    await asyncio.sleep(1)
    return remark


async def large_merge(heavy: Heavy) -> str:
    job = await heavy.ended(await heavy.submit(one(200_000), starts=40, time_limit=30))
    return f"{job.get('status')}, {job.get('outcome')}"


def _moment(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


CASES = [
    costly_bodies,
    waiters,
    uploads,
    filling_the_store,
    time_limit,
    cancel,
    long_queue,
    idle_connections,
    long_pages,
    hanging_up,
    large_merge,
]
