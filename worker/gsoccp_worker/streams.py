"""Blocking work on threads that keys take turns at, and long answers made on them a step at a time."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from gsoccp_worker.fair_semaphore import FairSemaphore
from gsoccp_worker.spool import MEMORY_BYTES, Spool

Value = TypeVar("Value")

# An answer as it is made. It yields `REST` wherever it holds nothing large, and so may be left waiting for a reader.
Parts = Iterator[bytes]
REST = b""


@dataclass(frozen=True)
class Stream:
    """What can be sent of an answer now, and how to get what follows."""

    ready: Spool
    more: Callable[[], Awaitable["Stream"]] | None = None


class Lane:
    def __init__(self, name: str, each: int, is_shared: bool) -> None:
        self._semaphore = FairSemaphore(each, is_shared)
        self._threads = ThreadPoolExecutor(self._semaphore.places, name)

    async def call(self, owner: str, function: Callable[..., Value], *arguments: Any) -> Value:
        await self._semaphore.acquire(owner)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)
        finally:
            self._semaphore.release(owner)

    async def stream(self, owner: str, parts: Parts) -> Stream:
        return await self.call(owner, self.step, owner, parts)

    def step(self, owner: str, parts: Parts) -> Stream:
        """On one of the threads: make the next stretch of an answer."""
        ready = Spool()
        for part in parts:
            ready.write(part)
            if part == REST and ready.size >= MEMORY_BYTES // 2:
                return Stream(ready, partial(self.stream, owner, parts))
        return Stream(ready)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
