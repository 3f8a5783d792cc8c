"""The API's handles on its helpers. Nothing here blocks the event loop."""

import asyncio
import contextlib
import logging
import os
import pickle
import signal
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from gsoccp_api.helpers.messages import LENGTHS, NO_DATA, frame
from gsoccp_worker.forking.client import ForkServer, ForkServerLost
from gsoccp_worker.logs import log
from gsoccp_worker.settings import Settings
from gsoccp_worker.spool import Busy, Spool

_CHUNK_BYTES = 64 << 10


class HelperEnded(Exception):
    pass


class Reply(NamedTuple):
    value: Any
    data: Spool | None
    error: Exception | None


class HelperSource:
    """The helpers' fork server, whose calls a thread of its own waits for."""

    def __init__(self, settings: Settings) -> None:
        self.server = ForkServer(__package__, settings)
        self._thread = ThreadPoolExecutor(1, "fork server")
        self._starting = self._thread.submit(self._start)

    def is_ready(self) -> bool:
        """If it has failed to start, it is started again."""
        if not self.server.is_warm and self._starting.done():
            self._starting = self._thread.submit(self._start)
        return self.server.is_warm

    async def fork(self) -> "Helper":
        forking = self._thread.submit(self._fork)
        try:
            link, pid = await asyncio.wrap_future(forking)
        except asyncio.CancelledError:
            forking.add_done_callback(self._abandon)
            raise
        except ForkServerLost as error:
            log("the helpers could not be started", logging.ERROR, cause=str(error))
            cause = "The process that reads requests could not be started."
            raise Busy(f"{cause} The service's log has the cause.") from None
        except OSError as error:
            raise Busy(f"No process can be started to read the request just now ({error.strerror}).") from error
        return Helper(link, pid, self)

    def end(self, link: socket.socket, pid: int) -> None:
        link.close()
        with contextlib.suppress(RuntimeError):  # the server is closed, and its children have died with it
            self._thread.submit(self.server.kill, pid)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        self.server.close()

    def _start(self) -> None:
        try:
            self.server.start()
        except (ForkServerLost, OSError) as error:
            log("the helpers could not be started", logging.ERROR, cause=str(error))

    def _fork(self) -> tuple[socket.socket, int]:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                return ours, self.server.fork([theirs.fileno()])
            except ForkServerLost:  # it may have died a moment ago, and is now started again
                return ours, self.server.fork([theirs.fileno()])

    def _abandon(self, forking: Future[tuple[socket.socket, int]]) -> None:
        if not forking.cancelled() and forking.exception() is None:
            self.end(*forking.result())


class Helper:
    def __init__(self, link: socket.socket, pid: int, source: HelperSource) -> None:
        link.setblocking(False)
        self.pid, self._link, self._source = pid, link, source
        self._loop = asyncio.get_running_loop()
        self._received = bytearray()
        self._seconds_before = self._began = 0.0

    async def call(self, task: str, body: Spool, arguments: tuple[Any, ...], expect: Callable[[int], None]) -> Reply:
        """`expect` is told the size of the reply's data, and may refuse it. After any exception, kill the helper."""
        self._began = time.monotonic()
        try:
            await self._loop.sock_sendall(self._link, frame((task, arguments), body.size) + body.read(0, _CHUNK_BYTES))
            for offset in range(_CHUNK_BYTES, body.size, _CHUNK_BYTES):
                await self._loop.sock_sendall(self._link, body.read(offset, _CHUNK_BYTES))
                await asyncio.sleep(0)
        except OSError as error:
            raise HelperEnded from error
        (value, raised, self._seconds_before), data = await self._receive(expect)
        return Reply(value, data, raised)

    @property
    def seconds_in_call(self) -> float:
        """Processor time where the system tells it, so that a busy machine makes no request look costly."""
        try:
            ticks = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        except OSError:
            return time.monotonic() - self._began
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") - self._seconds_before

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)

    def close(self) -> None:
        self._source.end(self._link, self.pid)

    async def _receive(self, expect: Callable[[int], None]) -> tuple[Any, Spool | None]:
        value_size, data_size = LENGTHS.unpack(await self._take(LENGTHS.size))
        value = pickle.loads(await self._take(value_size))
        if data_size == NO_DATA:
            return value, None
        expect(data_size)
        data = Spool()
        while data.size < data_size:
            data.write(await self._take(min(data_size - data.size, _CHUNK_BYTES)))
        return value, data

    async def _take(self, size: int) -> bytes:
        while len(self._received) < size:
            try:
                chunk = await self._loop.sock_recv(self._link, _CHUNK_BYTES)
            except OSError as error:
                raise HelperEnded from error
            if not chunk:
                raise HelperEnded
            self._received += chunk
        taken = bytes(self._received[:size])
        del self._received[:size]
        return taken
