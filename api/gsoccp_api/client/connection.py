"""Requests that are repeated while the failure may pass, and every failure as one of the two documented exceptions."""

import contextlib
import ipaddress
import random
import re
import ssl
import time
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
from pydantic import ValidationError

from gsoccp.schema.errors import InvalidInput
from gsoccp_api.answers import ProblemDetails

_PASSING_STATUSES = (408, 429, 502, 503, 504)
_BAD_INPUT_STATUSES = (400, 413, 414, 422, 431)
_PASSING_ERRORS = (httpx.NetworkError, httpx.TimeoutException, httpx.RemoteProtocolError)
_BROKEN_OFF = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 5.0
# Reading a large body, and then the longest wait, fit in this.
_TIMEOUT = httpx.Timeout(400, connect=10)
_UNFIT_FOR_A_HEADER = re.compile(r"[\x00-\x08\x0a-\x1f\x7f\ud800-\udfff]|^[ \t]|[ \t]$")


class ServiceError(Exception):
    """The service could not be reached, refused a request, or failed a job. `status` is the HTTP status, if any."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Connection:
    """Every request that passes here must be safe to repeat."""

    def __init__(self, url: str, api_key: str | None, retry_seconds: float) -> None:
        address, key = _address(url), (api_key or "").strip()
        if key and address.userinfo:
            raise InvalidInput("a user and password in the address would replace the key; give one or the other", "url")
        headers = {b"Authorization": b"Bearer " + header_value(key, "api_key")} if key else {}
        try:
            # A proxy named in the environment cannot reach this machine's loopback, but its certificates still hold.
            verify = httpx.create_ssl_context() if address.scheme == "https" else True
            self._http = httpx.Client(
                base_url=address, headers=headers, timeout=_TIMEOUT, verify=verify, trust_env=not _is_local(address)
            )
        except (ImportError, OSError, ValueError, httpx.InvalidURL) as error:
            raise ServiceError(f"The environment's proxy or certificate settings cannot be used: {error}") from None
        self._place = address.netloc.decode()
        self._retry_seconds = retry_seconds

    def request(self, method: str, path: str, **arguments: Any) -> bytes:
        pause, give_up = _FIRST_PAUSE_SECONDS, None
        while True:
            advised = 0.0
            if isinstance(outcome := self._send(method, path, arguments), httpx.Response):
                if outcome.is_success:
                    return outcome.content
                advised = _retry_after(outcome)
                outcome = _failure(outcome)
            give_up = give_up or time.monotonic() + self._retry_seconds
            # The jitter keeps clients that failed together from returning together.
            delay = advised + random.uniform(pause / 2, pause)
            if time.monotonic() + delay > give_up:
                raise outcome
            time.sleep(delay)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def close(self) -> None:
        self._http.close()

    def _send(self, method: str, path: str, arguments: dict[str, Any]) -> httpx.Response | ServiceError:
        """The answer, or the error of a failure that may pass. Any other is raised at once."""
        if self._http.is_closed:
            raise ServiceError("This client has been closed.")
        try:
            return self._http.request(method, path, **arguments)
        except (httpx.InvalidURL, UnicodeError) as error:
            raise InvalidInput(f"the request's address cannot be sent: {error}") from None
        except httpx.HTTPError as error:
            if isinstance(error, _PASSING_ERRORS) and not _is_refused_by_tls(error):
                return ServiceError(f"No answer from {self._place}: {str(error) or type(error).__name__}")
            raise ServiceError(f"The exchange with {self._place} failed: {error}") from None


def header_value(text: str, name: str) -> bytes:
    """The text may be a secret, so the refusal does not quote it."""
    if _UNFIT_FOR_A_HEADER.search(text):
        raise InvalidInput("cannot hold a line break or control character, or begin or end with a space", name)
    return text.encode()


def _address(url: str) -> httpx.URL:
    with contextlib.suppress(httpx.InvalidURL, UnicodeError):  # its message could quote a password
        address = httpx.URL(url.strip() if "://" in url else f"http://{url.strip()}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    raise InvalidInput("expected an address such as http://127.0.0.1:8000", "url")


def _is_local(address: httpx.URL) -> bool:
    try:
        return address.host == "localhost" or ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return False


def _is_refused_by_tls(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error is not None and not isinstance(error, _BROKEN_OFF)


def _failure(response: httpx.Response) -> ServiceError:
    """The error of a failure that may pass. Any other is raised at once."""
    status = response.status_code
    try:
        problem = ProblemDetails.model_validate_json(response.content)
    except ValidationError:  # a proxy's own page
        moved = f": the service is at {response.headers['Location']}" if response.has_redirect_location else ""
        problem = ProblemDetails(title="", status=status, detail=f"HTTP {status} {response.reason_phrase}{moved}")
    if status in _BAD_INPUT_STATUSES:
        place = str(InvalidInput("", problem.field or "", problem.position))
        raise InvalidInput(problem.detail.removeprefix(place), problem.field or "", problem.position)
    if status not in _PASSING_STATUSES:
        raise ServiceError(problem.detail, status)
    return ServiceError(problem.detail, status)


def _retry_after(response: httpx.Response) -> float:
    """Seconds or a date (RFC 9110, section 10.2.3). A date goes by the clock of whoever sent it."""
    if (advice := response.headers.get("Retry-After", "")).isdecimal():
        return float(advice)
    try:
        now = parsedate_to_datetime(response.headers["Date"]).timestamp() if "Date" in response.headers else time.time()
        return max(parsedate_to_datetime(advice).timestamp() - now, 0.0)
    except (ValueError, OverflowError):
        return 0.0
