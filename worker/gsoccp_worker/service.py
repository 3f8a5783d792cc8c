"""What the routes call. Whatever may block runs on a thread, so the event loop only waits.

`owner` tells callers apart, and is stored: pass a digest of the API key, or "" where there are no keys.
Any method may raise `StoreDown`, and those that take a job's id raise `UnknownJob`.
"""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from gsoccp.intake import Submission
from gsoccp_worker.errors import StoreDown
from gsoccp_worker.modes import open_mode
from gsoccp_worker.queue import new_job_id
from gsoccp_worker.reader import Reader
from gsoccp_worker.records import JobDocument
from gsoccp_worker.settings import Settings
from gsoccp_worker.state import Status
from gsoccp_worker.waiting import Waiter, WaitingRoom

Value = TypeVar("Value")

_THREADS = 8
_CANCEL_WAIT_SECONDS = 3.0


@dataclass(frozen=True)
class Numbers:
    jobs: dict[Status, int]
    workers: int
    queue_limit: int


class JobService:
    """Construction opens the store, and may raise `CannotStart`. Workers run inside `async with`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._mode = open_mode(settings)
        self._queue = self._mode.queue
        self._reader = Reader(self._queue.store)
        self._threads = ThreadPoolExecutor(_THREADS, "store")
        self._waiting = WaitingRoom()

    async def __aenter__(self) -> "JobService":
        self._queue.store.listen(self._waiting.notify)
        self._mode.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.release_waiters()
        await self._call(self._mode.stop)
        self._threads.shutdown()
        self._queue.store.close()

    def release_waiters(self) -> None:
        """Answer every waiting request now, so that a shutdown need not wait for them. Safe in a signal handler."""
        self._waiting.close()

    async def submit(
        self, submission: Submission, owner: str, idempotency_key: str | None = None, wait: float = 0
    ) -> JobDocument:
        """Raises `QueueFull` and `IdempotencyConflict`. A repeated key gives its first job."""
        job_id = new_job_id()
        with self._waiting.enter(job_id, wait) as waiter:
            job, options = await self._call(self._queue.submit, submission, owner, idempotency_key, job_id)
            if options is None:
                return await self.get(job.id, owner, wait)
            # The job is stored, so its caller must learn its id even if the store now fails.
            with contextlib.suppress(StoreDown):
                if await self._waiting.wait(waiter):
                    # A small job's answer is at hand, and need not be read back. A file's options have changed.
                    if (last := waiter.last_write) and "result" in last.blobs and job.total is not None:
                        return JobDocument.of(last.job, options, last.blobs["result"])
                    return await self._follow(job_id, owner, waiter)
            return JobDocument.of(job, options)

    async def get(self, job_id: str, owner: str, wait: float = 0) -> JobDocument:
        """The job once it has ended, or as it is after `wait` seconds."""
        with self._waiting.enter(job_id, wait) as waiter:
            return await self._follow(job_id, owner, waiter)

    async def cancel(self, job_id: str, owner: str) -> JobDocument:
        """Waits briefly for the workers to hand in what they had found."""
        await self._call(self._queue.cancel, job_id, owner)
        return await self.get(job_id, owner, _CANCEL_WAIT_SECONDS)

    async def delete(self, job_id: str, owner: str) -> None:
        await self._call(self._queue.delete, job_id, owner)

    async def request(self, job_id: str, owner: str) -> bytes:
        """The payload that the job was submitted with."""
        return await self._call(self._reader.request, job_id, owner)

    async def jobs(self, owner: str, offset: int, limit: int) -> bytes:
        """A `JobPage` as JSON, newest first."""
        return await self._call(self._reader.jobs, owner, offset, limit)

    async def runs(self, job_id: str, owner: str, offset: int, limit: int, formulation: str | None = None) -> bytes:
        """A `RunPage` as JSON. Raises `InvalidInput` for a batch, or a formulation that the job does not run."""
        return await self._call(self._reader.runs, job_id, owner, offset, limit, formulation)

    async def items(self, job_id: str, owner: str, offset: int, limit: int) -> bytes:
        """An `ItemPage` as JSON. Raises `InvalidInput` if the job is not a batch."""
        return await self._call(self._reader.items, job_id, owner, offset, limit)

    async def why_not_ready(self) -> str | None:
        """None if a job could be solved now."""
        try:
            workers = await self._call(self._mode.workers)
        except StoreDown as error:
            return str(error)
        if self._waiting.is_closed:
            return "The service is shutting down."
        return None if workers else "No worker is ready yet. A first start compiles the solver, in about a minute."

    async def numbers(self) -> Numbers:
        """The stored jobs by status, and the warm solver processes."""
        jobs, workers = await self._call(self._queue.store.counts), await self._call(self._mode.workers)
        return Numbers(jobs, workers, self._settings.max_queued_jobs)

    async def _follow(self, job_id: str, owner: str, waiter: Waiter) -> JobDocument:
        while True:
            job = await self._call(self._reader.job, job_id, owner)
            if job.ended or not await self._waiting.wait(waiter):
                return job

    async def _call(self, function: Callable[..., Value], *arguments: Any) -> Value:
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)
