"""The connection to Redis: what its URL may say, which faults will pass, and what callers are told of them."""

import contextlib
import logging
import os
import re
import ssl
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from gsoccp_worker.errors import CannotStart, NewerFormat, StoreDown, StoreFull
from gsoccp_worker.logs import log

PREFIX = "gsoccp:"

_DEFAULTS = {"socket_connect_timeout": 2, "socket_timeout": 15, "socket_keepalive": True}
# Options that a URL may hold for other programs' sake. No command may be retried, as one whose answer was lost may
# have been applied, and each thread needs a connection.
_OVERRULED = ("retry_on_timeout", "retry_on_error", "max_connections", "timeout", "decode_responses", "protocol")
_PASSING = re.compile("BUSY|LOADING|MASTERDOWN|NOREPLICAS|read only|max number of clients")


def connection_options(url: str) -> dict[str, Any]:
    """For `redis.ConnectionPool`. The store and Celery both connect by these, so they cannot read a URL differently."""
    try:
        options, parts = parse_url(url), urlsplit(url)
        names = "".join(option.partition("=")[0] for option in parts.query.split("&"))
        if parts.fragment or "@" in names:  # a password was taken for the end of the address
            raise ValueError
    except ValueError as error:
        # urllib's own messages quote the URL, and with it a password.
        said = str(error) if str(error).startswith(("Redis URL", "Invalid value")) else "it is not a valid URL."
        raise CannotStart(f"--redis-url: {said} In a password, percent-encode / ? # and @.") from None
    if parts.scheme != "unix" and not re.fullmatch(r"/?\d*/?", parts.path):
        raise CannotStart("--redis-url: the path must be a database's number. In a password, percent-encode /.")
    if "ssl_cert_reqs" in options:  # Celery's spelling is CERT_REQUIRED
        options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"):
        if name in options and not os.access(options[name], os.R_OK):
            raise CannotStart(f"--redis-url: {name}: {options[name]} cannot be read.")
    kept = {name: value for name, value in (_DEFAULTS | options).items() if name not in _OVERRULED}
    if parts.scheme == "unix":
        del kept["socket_keepalive"]
    kept |= {"retry": Retry(NoBackoff(), 0), "max_connections": 10_000, "protocol": 2}
    try:
        redis.ConnectionPool(**kept).make_connection()
    except (TypeError, ValueError, redis.RedisError) as error:
        raise CannotStart(f"--redis-url: an option cannot be used ({error}).") from error
    return kept


class Link:
    """`faults` counts the failures, after each of which the address may lead to another server."""

    def __init__(self, url: str) -> None:
        self.client: Any = redis.Redis(connection_pool=redis.ConnectionPool(**connection_options(url)))
        self.faults = 0

    @contextlib.contextmanager
    def __call__(self) -> Iterator[Any]:
        """The messages reach callers, so they do not say where Redis is. The log has the cause."""
        try:
            yield self.client
        except redis.RedisError as error:
            if isinstance(error, redis.OutOfMemoryError) or re.search("MISCONF|OOM command", str(error)):
                raise StoreFull("The job store cannot be written: Redis's memory or disk is full.") from error
            self.faults += 1
            # After a failover, the pool's other sockets still lead to the former primary.
            self.client.connection_pool.disconnect(inuse_connections=False)
            raise StoreDown(f"The job store, Redis, cannot be used just now ({type(error).__name__}).") from error

    def info(self, section: str) -> dict[str, Any]:
        """Empty where the command is forbidden or renamed, as on some hosted services."""
        with self() as client:
            try:
                return client.info(section)
            except redis.ResponseError:
                return {}

    def check(self, first_use: Callable[[], object]) -> None:
        """Raise `CannotStart` for a fault that waiting will not cure. Redis need not be up yet."""
        try:
            if self.info("cluster").get("cluster_enabled"):
                raise CannotStart("--redis-url: this is a Redis Cluster, and a single primary is needed.")
            first_use()
            if (policy := self.info("memory").get("maxmemory_policy", "noeviction")) != "noeviction":
                message = "Redis may evict jobs when its memory is full: set maxmemory-policy to noeviction"
                log(message, logging.WARNING, policy=policy)
        except NewerFormat:
            raise
        except StoreDown as error:
            if not isinstance(error, StoreFull) and _is_lasting(cause := error.__cause__):
                what = "refused the login" if isinstance(cause, redis.AuthenticationError) else "cannot be used"
                raise CannotStart(f"--redis-url: Redis {what} ({cause})") from error
            log("waiting for Redis", logging.WARNING, cause=str(error.__cause__))


def _is_lasting(error: BaseException | None) -> bool:
    if _PASSING.search(str(error)):
        return False
    if isinstance(error, redis.AuthenticationError | redis.ResponseError | redis.InvalidResponse):
        return True
    while error is not None and not isinstance(error, OSError):
        error = error.__context__
    is_cut_off = isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError | ssl.SSLSyscallError)
    return isinstance(error, ssl.SSLError | PermissionError) and not is_cut_off
