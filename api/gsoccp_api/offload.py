"""Where the work on a request's body runs, so that the event loop goes on answering.

A thread does for most bodies. But the JSON parser and pydantic hold the GIL for a whole call, so a long body, or a
short one that declares a large matrix, goes to a helper process. A tiny problem is read on the loop itself: that takes
well under a millisecond, and the way through a thread would cost as much again.
"""

import asyncio
import functools
import json
import logging
import re
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from pydantic import BaseModel

from gsoccp import intake
from gsoccp.analysis.sampling import sample_body
from gsoccp.schema.errors import TooLarge
from gsoccp_api import samples
from gsoccp_api.helpers import HelperEnded, Helpers
from gsoccp_worker.logs import log

Value = TypeVar("Value")

_THREADS = 8
_HELPERS = 2
_TINY_BYTES = 1 << 10
# Only a matrix's shape lets a problem be larger than its text. An escape, or UTF-16, could hide the word.
_MAY_DECLARE_SIZE = re.compile(rb"shape|[\\\0]")
_LIGHT_BYTES = 64 << 10
# Up to this size no single call holds the GIL for long, so a thread is better than a wait for a helper.
_MODERATE_BYTES = 1 << 20
_LARGE_SHAPE = re.compile(rb'"shape"\s*:[\s\[\],.0-9]{0,200}?(?:\d{5}|\d[eE])')


class Offload:
    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_THREADS, "intake")
        self._helpers = Helpers(_HELPERS)
        self._helper_starting: Future[None] | None = None
        self._loading = self._threads.submit(_load_kernels_or_log)

    @property
    def warm(self) -> bool:
        """Until then requests still work, but wait for the kernels that they need."""
        return self._loading.done()

    async def run(self, function: Callable[[bytes], Value], body: bytes, quick_if_tiny: bool = False) -> Value:
        """`function` and its value must be picklable. `quick_if_tiny`: a tiny problem is little work for it."""
        if quick_if_tiny and self.warm and len(body) <= _TINY_BYTES and not _MAY_DECLARE_SIZE.search(body):
            return function(body)
        if not self._goes_to_helper(body):
            return await asyncio.get_running_loop().run_in_executor(self._threads, function, body)
        try:
            return await asyncio.wrap_future(self._helpers.submit(function, body))
        except (MemoryError, HelperEnded) as error:
            log("a helper process failed", logging.ERROR, trace=True)
            raise TooLarge("The process that read this body ended, most likely for lack of memory.") from error

    async def answer(self, function: Callable[[bytes], BaseModel], body: bytes) -> bytes:
        """The function's answer as JSON, which is written off the loop too."""
        return await self.run(functools.partial(_as_json, function), body)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._helpers.close()

    def _goes_to_helper(self, body: bytes) -> bool:
        if len(body) > _MODERATE_BYTES:
            return True
        if len(body) <= _LIGHT_BYTES and not _LARGE_SHAPE.search(body):
            return False
        if self._helper_starting is None:
            self._helper_starting = self._helpers.submit(_load_kernels)
        return self._helpers.one_is_idle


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
