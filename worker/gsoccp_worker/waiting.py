"""Requests that wait for a job to end. They are woken by the store's notice, from whatever thread brings it."""

import asyncio
import contextlib
import time
from collections.abc import Iterator

from gsoccp_worker.stores.store import Draft

# This covers a lost notice, and a job that another service on the same SQLite file ended.
_RECHECK_SECONDS = 2.0


class Waiter:
    """`last_write` is the write that ended the job, if this process made it."""

    def __init__(self, job_id: str) -> None:
        self.job_id = job_id
        self._deadline = 0.0
        self.last_write: Draft | None = None
        self.woken = asyncio.Event()

    def allow(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()


class WaitingRoom:
    def __init__(self) -> None:
        self.is_closed = False
        self._waiters: dict[str, list[Waiter]] = {}

    @contextlib.contextmanager
    def enter(self, job_id: str) -> Iterator[Waiter]:
        """Enter before looking at the job, so that no notice can fall between the look and the wait."""
        self._loop = asyncio.get_running_loop()
        waiter, waiters = Waiter(job_id), self._waiters.setdefault(job_id, [])
        waiters.append(waiter)
        try:
            yield waiter
        finally:
            waiters.remove(waiter)
            if not waiters:
                del self._waiters[job_id]

    async def wait(self, waiter: Waiter) -> bool:
        """Wait until the job is worth another look. False if the time was up already."""
        left = waiter.seconds_left
        if left <= 0 or self.is_closed:
            return False
        timer = self._loop.call_later(min(left, _RECHECK_SECONDS), waiter.woken.set)
        try:
            await waiter.woken.wait()
        finally:
            timer.cancel()
        waiter.woken.clear()
        return True

    def notify(self, job_id: str, last_write: Draft | None = None) -> None:
        if job_id in self._waiters:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._wake, job_id, last_write)

    def close(self) -> None:
        self.is_closed = True
        for job_id in list(self._waiters):
            self.notify(job_id)

    def _wake(self, job_id: str, last_write: Draft | None) -> None:
        for waiter in self._waiters.get(job_id, ()):
            waiter.last_write = last_write
            waiter.woken.set()
