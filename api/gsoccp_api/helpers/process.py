"""The API's handle on one helper. Nothing here blocks the event loop."""

import asyncio
import contextlib
import os
import pickle
import signal
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

from gsoccp_api.helpers.messages import FORK, LENGTHS, NO_DATA, frame
from gsoccp_worker.spool import Spool

_CHUNK_BYTES = 64 << 10


class HelperEnded(Exception):
    pass


class Reply(NamedTuple):
    value: Any
    data: Spool | None
    error: Exception | None


class Helper:
    """`parent` is the helper that it was forked from."""

    def __init__(self, link: socket.socket, parent: "Helper | None" = None) -> None:
        link.setblocking(False)
        self.parent, self.pid = parent, 0
        self._link, self._loop = link, asyncio.get_running_loop()
        self._received = bytearray()
        self._seconds_before = self._began = 0.0

    async def greeted(self) -> Self:
        try:
            self.pid = (await self._receive(lambda _: None))[0]
        except BaseException:
            self.close()
            raise
        return self

    async def fork(self) -> "Helper":
        ours, theirs = socket.socketpair()
        with theirs, contextlib.suppress(OSError):  # then no greeting comes
            socket.send_fds(self._link, [FORK], [theirs.fileno()])
        return await Helper(ours, self).greeted()

    async def call(
        self, task: str, body: Spool, arguments: tuple[Any, ...] = (), expect: Callable[[int], None] = lambda _: None
    ) -> Reply:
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
        """An idle helper then ends by itself."""
        self._link.close()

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
