"""HTTP connections with deadlines and sizes, as an extension of uvicorn's protocol.

- A request's head has a size and a deadline.
- A body or an answer must keep moving: each kilobyte earns a second, and `stall_seconds` can be saved up.
- At the limit on connections, a new one replaces the one that has been idle longest.
- A request whose caller has hung up is cancelled.
"""

import asyncio
import contextlib
import math
import resource
from typing import Any

import httptools
from starlette.types import Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from gsoccp_api.errors import refusal
from gsoccp_api.settings import HttpSettings

# Room for the longest address that the parser takes, and as much again for the headers.
_LONGEST_HEAD = 128 << 10
_LONGEST_ADDRESS = (64 << 10) - 1
_MOST_PIPELINED = 256
_SLOWEST_BYTES_A_SECOND = 1000
# For bodies and answers on disk, the store, and the processes.
_OTHER_DESCRIPTORS = 384
_CLOSE = (b"connection", b"close")
_LONG_HEAD = 431, f"The request's line and headers are longer than {_LONGEST_HEAD:,} bytes."
_LONG_ADDRESS = 414, f"The address is longer than {_LONGEST_ADDRESS:,} bytes. Send a file's options in a form with it."


class _Refused(Exception):
    """Its arguments are a status and the reason."""


def most_connections(settings: HttpSettings) -> int:
    """How many there is room for, once the soft limit on open files has been raised as far as it helps."""
    soft, hard = (math.inf if limit < 0 else limit for limit in resource.getrlimit(resource.RLIMIT_NOFILE))
    if soft < (wanted := int(min(settings.max_connections + _OTHER_DESCRIPTORS, hard))):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
            soft = wanted
    return int(min(settings.max_connections, max(soft - _OTHER_DESCRIPTORS, soft / 2)))


class Connections:
    """What a server's connections share. `idle` holds those with no request in hand, the longest idle first."""

    def __init__(self, settings: HttpSettings) -> None:
        self.settings = settings
        self.most = most_connections(settings)
        self.open: set[Connection] = set()
        self.idle: dict[Connection, None] = {}

    def admit(self, connection: "Connection") -> None:
        self.open.add(connection)
        self.idle[connection] = None
        if len(self.open) > self.most:
            next(iter(self.idle)).drop()

    def forget(self, connection: "Connection") -> None:
        self.open.discard(connection)
        self.idle.pop(connection, None)

    def check_deadlines(self, now: float) -> None:
        for connection in list(self.open):
            connection.check_deadlines(now)


class Connection(HttpToolsProtocol):
    def __init__(self, peers: Connections, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._peers, self._settings = peers, peers.settings
        self._application, self.app = self.app, self._answer
        self._task: asyncio.Task[Any] | None = None
        self._head_due = self.loop.time() + self._settings.header_seconds
        self._body_due = self._answer_due = self._linger_due = math.inf
        self._framing = 0  # bytes received since the last whole head or part of a body
        self._unsent = 0
        self._is_lost = self._answers_early = self._offers_upgrade = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._peers.admit(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._abandon()
        self._peers.forget(self)
        self._unset_keepalive_if_required()
        super().connection_lost(exc)

    def drop(self) -> None:
        self._is_lost = True
        self._peers.forget(self)
        self.transport.abort()

    def data_received(self, data: bytes) -> None:
        if self._linger_due < math.inf:
            return
        if self.timeout_keep_alive_task is not None:
            self._unset_keepalive_if_required()
            self._head_due = self.loop.time() + self._settings.header_seconds
        self._framing += len(data)
        try:
            self._feed(data)
        except httptools.HttpParserError as error:
            ours = error.__context__.args if isinstance(error.__context__, _Refused) else None
            self._refuse(*ours or (400, "This is not an HTTP/1.1 request. The service speaks neither TLS nor HTTP/2."))
        else:
            if self._framing > _LONGEST_HEAD:
                self._refuse(*_LONG_HEAD)

    def _feed(self, data: bytes) -> None:
        """The parser stops at an offer to upgrade, such as Java's h2c. We decline, and read the request without it."""
        while True:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as offer:
                line = b"%b %b HTTP/1.1\r\n" % (self.parser.get_method(), self.url)
                headers = (b"%b: %b\r\n" % header for header in self.headers if header[0] != b"upgrade")
                data = b"".join([line, *headers, b"\r\n", data[offer.args[0] :]])
                self.parser = httptools.HttpRequestParser(self)

    def on_headers_complete(self) -> None:
        if len(self.url) > _LONGEST_ADDRESS:
            raise _Refused(*_LONG_ADDRESS)
        if self._framing > _LONGEST_HEAD and sum(len(name + value) for name, value in self.headers) > _LONGEST_HEAD:
            raise _Refused(*_LONG_HEAD)
        if len(self.pipeline) >= _MOST_PIPELINED:
            raise _Refused(429, f"More than {_MOST_PIPELINED} requests were sent ahead on one connection.")
        if self.parser.get_method() == b"CONNECT":
            raise _Refused(400, "The service is not a proxy.")
        self._framing, self._offers_upgrade = 0, self.parser.should_upgrade()
        if not self._offers_upgrade:
            self._peers.idle.pop(self, None)
            super().on_headers_complete()
            self._head_due, self._body_due = math.inf, self.loop.time() + self._settings.stall_seconds

    def on_body(self, body: bytes) -> None:
        self._framing = 0
        earned = self._body_due + len(body) / _SLOWEST_BYTES_A_SECOND
        self._body_due = min(earned, self.loop.time() + self._settings.stall_seconds)
        super().on_body(body)

    def on_message_complete(self) -> None:
        if not self._offers_upgrade:
            self._body_due = math.inf
            super().on_message_complete()
            if not self.pipeline:
                self.flow.resume_reading()  # or a hang-up would go unnoticed

    def on_response_complete(self) -> None:
        self._task = None
        if self._answers_early:
            return self._linger()
        if not self.pipeline and not self._is_lost:
            self._peers.idle[self] = None
        return super().on_response_complete()

    def resume_writing(self) -> None:
        self._answer_due = math.inf
        super().resume_writing()

    def check_deadlines(self, now: float) -> None:
        stall, unsent = self._settings.stall_seconds, self.transport.get_write_buffer_size()
        earned = self._answer_due + max(self._unsent - unsent, 0) / _SLOWEST_BYTES_A_SECOND
        self._answer_due, self._unsent = min(earned, now + stall) if unsent else math.inf, unsent
        if self._body_due < math.inf and self.flow.read_paused:
            self._body_due = now + stall  # it is we who are slow
        if now > min(self._answer_due, self._linger_due) or (now > self._head_due and not self._framing):
            self.drop()
        elif now > self._head_due:
            seconds = self._settings.header_seconds
            self._refuse(408, f"The request's headers took more than {seconds:g} s (GSOCCP_HEADER_SECONDS).")
        elif now > self._body_due:
            self._refuse(408, f"The body stalled for {stall:g} s (GSOCCP_STALL_SECONDS).")

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_noting_an_early_answer(message: Message) -> None:
            if self._body_due == math.inf or scope is not self.scope or "status" not in message:
                return await send(message)
            await send({**message, "headers": [*message.get("headers", ()), _CLOSE]})
            self._answers_early = self.cycle.keep_alive = True  # the closing is ours to do
            return None

        self._task, scope["abort"] = asyncio.current_task(), self.drop
        try:
            if not self._is_lost:
                await self._application(scope, receive, send_noting_an_early_answer)
        except asyncio.CancelledError:
            if not self._is_lost:
                raise
        if self._is_lost:
            send.__self__.disconnected = True  # type: ignore[attr-defined]  # or uvicorn would miss the answer

    def _refuse(self, status: int, detail: str) -> None:
        if self.pipeline or (self._task is not None and self.cycle.response_started):
            return self.drop()
        self._abandon()
        response = refusal(status, detail)
        headers = (b"%b: %b\r\n" % header for header in [*response.raw_headers, _CLOSE])
        self.transport.write(b"".join([STATUS_LINE[status], *headers, b"\r\n", response.body]))
        return self._linger()

    def _abandon(self) -> None:
        self._is_lost = True
        if self._task is not None:
            self._task.cancel()

    def _linger(self) -> None:
        """Closing on unread bytes would reset the connection, and the answer be lost (RFC 9112, section 9.6)."""
        if self.transport.is_closing():
            return
        self._head_due = self._body_due = math.inf
        self._linger_due = self.loop.time() + self._settings.stall_seconds
        self._peers.idle[self] = None
        self.flow.resume_reading()
        self.transport.write_eof()
