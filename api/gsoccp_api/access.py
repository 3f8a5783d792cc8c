"""Who may call: the holder of a key or, where there are no keys, anyone but a foreign web page."""

import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from gsoccp_api.errors import refusal
from gsoccp_api.settings import HttpSettings

PUBLIC_PATHS = frozenset({"/", "/docs", "/openapi.json", "/health", "/ready"})
ANONYMOUS = ""
_NO_KEY = "This service needs a key. Send it as `Authorization: Bearer KEY`."
_WRONG_KEY = "This key is not one of the service's."
_CODES = {_NO_KEY: "no_key", _WRONG_KEY: "wrong_key"}


class Access:
    """Refuses a request, or names its caller in `scope["owner"]`."""

    def __init__(self, app: ASGIApp, settings: HttpSettings) -> None:
        self._app = app
        self._digests = [_digest(key.encode()) for key in settings.api_keys]
        self._hosts = {"localhost", socket.gethostname().lower(), settings.host.lower(), *settings.allowed_hosts}
        self._origins = set(settings.allowed_origins)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                self._admit(scope)
            except HTTPException as error:
                return await _refusal(error)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _admit(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        if not self._digests:
            self._refuse_foreign_pages(headers.get("host", "localhost").lower(), headers.get("origin"))
            scope["owner"] = ANONYMOUS
        elif scope["path"] not in PUBLIC_PATHS and not scope["path"].startswith("/static/"):
            scope["owner"] = self._owner(headers.get("authorization", ""))

    def _owner(self, authorization: str) -> str:
        """Jobs are stored under this digest of their key, so it must stay the same in every release."""
        scheme, _, key = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise HTTPException(401, _NO_KEY)
        offered = _digest(key.strip().encode("latin-1"))
        # Digests have one length and all are compared, so the time taken says nothing about any key.
        if not sum(hmac.compare_digest(offered, known) for known in self._digests):
            raise HTTPException(401, _WRONG_KEY)
        return offered

    def _refuse_foreign_pages(self, host: str, origin: str | None) -> None:
        # A page whose own name was pointed at this machine (DNS rebinding) sends a matching Origin, but not our Host.
        if "*" not in self._hosts and not self._is_our_name(host):
            raise HTTPException(403, "Host: not a name of this service. Add it to GSOCCP_ALLOWED_HOSTS, or use keys.")
        allowed = {f"http://{host}", f"https://{host}", *self._origins}
        if origin is not None and allowed.isdisjoint({origin.lower(), "*"}):
            raise HTTPException(403, "Origin: pages of other sites are refused. See GSOCCP_ALLOWED_ORIGINS.")

    def _is_our_name(self, host: str) -> bool:
        """A listed name, or any address: an address cannot be rebound."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._hosts or host in self._hosts or ipaddress.ip_address(name) is not None
        except ValueError:
            return False


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"gsoccp owner\0" + key).hexdigest()


def _refusal(error: HTTPException) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if error.status_code == 401 else None
    return refusal(error.status_code, error.detail, headers=headers, code=_CODES.get(error.detail))
