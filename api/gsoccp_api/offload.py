"""Where the work on a request's body runs, so that the event loop goes on answering.

A thread is cheap and does for most bodies. But the JSON parser and pydantic hold the GIL for a whole call, so a long
body, or a short one that declares a large matrix, goes to a helper process. Helpers start when first needed.
"""

import asyncio
import functools
import json
import logging
import re
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import anyio
import anyio.to_process
from pydantic import BaseModel

from gsoccp import intake
from gsoccp.errors import TooLarge
from gsoccp.study.sampling import sample_body
from gsoccp_api import samples
from gsoccp_worker.logs import log

Value = TypeVar("Value")

_THREADS = 8
_HELPERS = 2
_LIGHT_BYTES = 64 << 10
# Up to this size no single call holds the GIL for long, so a thread is better than a wait for a helper.
_MODERATE_BYTES = 1 << 20
_LARGE_SHAPE = re.compile(rb'"shape"\s*:[\s\[\],.0-9]{0,200}?(?:\d{5}|\d[eE])')


class Offload:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_THREADS, "intake")
        self._helpers = anyio.CapacityLimiter(_HELPERS)
        self._first_helper: asyncio.Task[None] | None = None
        self._loading = self._threads.submit(_load_kernels_or_log)

    @property
    def warm(self) -> bool:
        """Until then requests still work, but wait for the kernels that they need."""
        return self._loading.done()

    async def run(self, function: Callable[[bytes], Value], body: bytes) -> Value:
        """`function` and its value must be picklable."""
        if self._needs_helper(body):
            return await self._in_helper(function, body)
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, body)

    async def answer(self, function: Callable[[bytes], BaseModel], body: bytes) -> bytes:
        """The function's answer as JSON, which is written off the loop too."""
        return await self.run(functools.partial(_as_json, function), body)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._first_helper is not None:
            self._first_helper.cancel()

    def _needs_helper(self, body: bytes) -> bool:
        if len(body) > _MODERATE_BYTES:
            return True
        if len(body) <= _LIGHT_BYTES and not _LARGE_SHAPE.search(body):
            return False
        if self._first_helper is None:
            self._first_helper = asyncio.create_task(self._in_helper(_load_kernels))
        return self._first_helper.done() and self._helpers.borrowed_tokens == 0

    async def _in_helper(self, function: Callable[..., Value], *arguments: Any) -> Value:
        try:
            return await anyio.to_process.run_sync(_help, function, *arguments, cancellable=True, limiter=self._helpers)
        except (MemoryError, anyio.BrokenWorkerProcess) as error:
            log("a helper process failed", logging.ERROR, trace=True)
            raise TooLarge("The process that read this body ended, most likely for lack of memory.") from error


def _help(function: Callable[..., Value], *arguments: Any) -> Value:
    # Ctrl-C reaches the whole process group. A helper ends when the API closes its pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return function(*arguments)


def _as_json(function: Callable[[bytes], BaseModel], body: bytes) -> bytes:
    return function(body).model_dump_json().encode()


def _load_kernels() -> None:
    """Load or compile those that reading and checking use; the solver's own are the workers' business."""
    intake.accept("solve", json.dumps(samples.EXPRESSIONS).encode())
    intake.check_body(json.dumps(samples.CHECK).encode())
    intake.validate_body(json.dumps(samples.VALIDATE).encode())
    sample_body(json.dumps(samples.GRID).encode())


def _load_kernels_or_log() -> None:
    try:
        _load_kernels()
    except Exception:
        log("the kernels could not be loaded ahead of the first request", logging.WARNING, trace=True)
