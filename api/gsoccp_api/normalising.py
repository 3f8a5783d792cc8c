"""The ways in which clients and proxies may put a request, reduced to the one that the routes know."""

import re
from collections.abc import Iterable

from starlette.types import ASGIApp, Receive, Scope, Send

Header = tuple[bytes, bytes]

_LISTS = (b"accept-encoding", b"prefer")
_CODING = re.compile(rb"([\w*-]+)\s*(?:;\s*q\s*=\s*([0-9.]*))?")


class NormaliseRequest:
    """A HEAD goes on as a GET with `scope["head"]`, and a path loses `prefix` if the proxy has left it on."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = f"{prefix}/"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            # A copy, since the server goes by the original to leave out the body.
            scope = {**scope, "headers": _plain_headers(scope["headers"])}
            if scope["method"] == "HEAD":
                scope["method"], scope["head"] = "GET", True
            if scope["path"].startswith(self._prefix):
                scope["path"] = scope["path"][len(self._prefix) - 1 :]
        await self._app(scope, receive, send)


def _plain_headers(headers: Iterable[Header]) -> list[Header]:
    """A list may come in several lines, and a coding may be named in order to refuse it (RFC 9110, 5.3 and 12.5.3)."""
    plain: list[Header] = []
    lists: dict[bytes, list[bytes]] = {}
    for name, value in headers:
        if name in _LISTS:
            lists.setdefault(name, []).append(value)
        else:
            plain.append((name, value))
    if preferences := lists.get(b"prefer"):
        plain.append((b"prefer", b",".join(preferences)))
    if (codings := lists.get(b"accept-encoding")) and _accepts_gzip(b",".join(codings)):
        plain.append((b"accept-encoding", b"gzip"))
    return plain


def _accepts_gzip(codings: bytes) -> bool:
    weights = dict(_CODING.findall(codings.lower()))
    weight = weights.get(b"gzip", weights.get(b"x-gzip"))
    return weight is not None and (not weight or bool(weight.strip(b"0.")))
