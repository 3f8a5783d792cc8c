"""Requests that are repeated while the failure may pass, and refusals as exceptions."""

import ipaddress
import random
import time
from typing import Any

import httpx
from pydantic import ValidationError

from gsoccp.schema.errors import InvalidInput
from gsoccp_api.answers import ProblemDetails

_PASSING_STATUSES = (429, 502, 503, 504)
_BAD_INPUT_STATUSES = (400, 413, 422)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 5.0
# Reading a large body, and then the longest wait, fit in this.
_TIMEOUT = httpx.Timeout(300, connect=10)


class ServiceError(Exception):
    """The service could not be reached, refused a request, or failed a job. `status` is the HTTP status, if any."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Connection:
    """Every request that passes here must be safe to repeat."""

    def __init__(self, url: str, api_key: str | None, retry_seconds: float) -> None:
        address = _address(url)
        headers = {b"Authorization": f"Bearer {api_key.strip()}".encode()} if api_key else {}
        # A proxy named in the environment cannot reach this machine's loopback.
        self._http = httpx.Client(base_url=address, headers=headers, timeout=_TIMEOUT, trust_env=not _is_local(address))
        self._place = address.netloc.decode()
        self._retry_seconds = retry_seconds

    def request(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        pause, give_up = _FIRST_PAUSE_SECONDS, None
        while True:
            try:
                response = self._http.request(method, path, **arguments)
            except httpx.TransportError as cause:
                failure, advised = ServiceError(f"No answer from {self._place}: {cause}"), 0.0
            else:
                if response.is_success:
                    return response
                failure, advised = _failure(response), _retry_after(response)
            give_up = give_up or time.monotonic() + self._retry_seconds
            # The jitter keeps clients that failed together from returning together.
            delay = advised + random.uniform(pause / 2, pause)
            if time.monotonic() + delay > give_up:
                raise failure
            time.sleep(delay)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def close(self) -> None:
        self._http.close()


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise InvalidInput(str(error), "url") from None
    if address.scheme not in ("http", "https") or not address.host:
        raise InvalidInput("expected an address such as http://127.0.0.1:8000", "url")
    return address


def _is_local(address: httpx.URL) -> bool:
    try:
        return address.host == "localhost" or ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return False


def _failure(response: httpx.Response) -> ServiceError:
    """The error of a failure that may pass. Any other is raised at once."""
    status = response.status_code
    try:
        problem = ProblemDetails.model_validate_json(response.content)
    except ValidationError:  # a proxy's own page
        problem = ProblemDetails(title="", status=status, detail=f"HTTP {status} {response.reason_phrase}")
    if status in _BAD_INPUT_STATUSES:
        place = str(InvalidInput("", problem.field or "", problem.position))
        raise InvalidInput(problem.detail.removeprefix(place), problem.field or "", problem.position)
    if status not in _PASSING_STATUSES:
        raise ServiceError(problem.detail, status)
    return ServiceError(problem.detail, status)


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0
