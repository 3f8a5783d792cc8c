"""Counts the requests in hand, so that those who wait cannot use up the connections of other keys, or of probes."""

from starlette.types import ASGIApp, Receive, Scope, Send

from gsoccp_api.access import PUBLIC_PATHS
from gsoccp_api.budgets import Budget
from gsoccp_api.errors import too_busy
from gsoccp_worker.spool import Busy

_UNCOUNTED = PUBLIC_PATHS | {"/metrics"}


class Admission:
    def __init__(self, app: ASGIApp, connections: int, is_shared: bool) -> None:
        self._app = app
        self._requests = Budget(connections * 9 // 10, is_shared, "open requests", "GSOCCP_MAX_CONNECTIONS")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (owner := scope.get("owner")) is None or scope["path"] in _UNCOUNTED:
            return await self._app(scope, receive, send)
        try:
            self._requests.check(owner, 1)
        except Busy as error:
            return await too_busy(error)(scope, receive, send)
        self._requests.add(owner, 1)
        try:
            return await self._app(scope, receive, send)
        finally:
            self._requests.add(owner, -1)
