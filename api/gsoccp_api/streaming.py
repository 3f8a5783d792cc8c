"""Answers that are sent as they are made, at the reader's pace."""

import asyncio
from collections.abc import Callable, Mapping

from fastapi import Response
from starlette.types import Receive, Scope, Send

from gsoccp.schema.errors import TooLarge
from gsoccp_api.budgets import Transfer
from gsoccp_worker.errors import StoreDown, UnknownJob
from gsoccp_worker.logs import log
from gsoccp_worker.spool import Busy, Spool
from gsoccp_worker.streams import Stream

_SLICE_BYTES = 64 << 10


class Streamed(Response):
    """Raises `Busy` before anything is sent if the budget has no room for it."""

    def __init__(
        self, stream: Stream, transfer: Transfer, status: int, headers: Mapping[str, str], media_type: str
    ) -> None:
        self._stream, self._transfer = stream, transfer
        self.status_code, self.media_type, self.background = status, media_type, None
        self.init_headers({**headers, "Content-Length": str(stream.ready.size)} if stream.more is None else headers)
        transfer.ask(stream.ready.size)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._transfer:
            await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
            try:
                if not scope.get("head"):
                    await self._send_body(send)
            except (UnknownJob, StoreDown, Busy, TooLarge) as error:
                # A broken connection is the only way left to say that the answer is not whole.
                log("an answer was cut short", path=scope["path"], cause=str(error))
                scope["abort"]()
            else:
                await send({"type": "http.response.body"})

    async def _send_body(self, send: Send) -> None:
        while True:
            for part in self._stream.ready.parts(_SLICE_BYTES):
                await send({"type": "http.response.body", "body": part, "more_body": True})
                await asyncio.sleep(0)  # a quick reader never makes `send` wait
            if self._stream.more is None:
                return
            self._stream = await self._stream.more()
            self._transfer.hold(self._stream.ready.size)


async def gathered(stream: Stream, expect: Callable[[int], None]) -> Spool:
    """All of a stream. `expect` is told each size that it grows to, and may refuse it."""
    expect((whole := stream.ready).size)
    while stream.more is not None:
        stream = await stream.more()
        expect(whole.size + stream.ready.size)
        for part in stream.ready.parts():
            whole.write(part)
            await asyncio.sleep(0)
    return whole


def answer(
    stream: Stream,
    transfer: Transfer,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    media_type: str = "application/json",
) -> Response:
    if stream.more is None and stream.ready.size <= _SLICE_BYTES:
        return Response(stream.ready.read(0, _SLICE_BYTES), status, headers, media_type)
    return Streamed(stream, transfer, status, headers or {}, media_type)
