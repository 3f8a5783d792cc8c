"""A count, a time and a log line for each request, and the text of /metrics."""

import asyncio
import functools
import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from http import HTTPMethod
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gsoccp_worker.logs import log
from gsoccp_worker.service import ServiceCounts
from gsoccp_worker.state import Status

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60)
_METHODS = frozenset(HTTPMethod)
_QUIET_ROUTES = frozenset({"/health", "/ready", "/metrics", "/static/{name:path}"})
_LONGEST_LOGGED_PATH = 200
_CALLER_LEFT = 499  # as nginx logs it


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "gsoccp_http_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "gsoccp_http_request_seconds", "Time to answer, with waits.", ["route"], buckets=_BUCKETS, registry=registry
        )
        self._series = functools.cache(self._find_series)

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        # No label is a caller's own text, so their number is bounded.
        requests, times = self._series(method if method in _METHODS else "other", route, status)
        requests.inc()
        times.observe(seconds)

    def _find_series(self, method: str, route: str, status: int) -> tuple[Counter, Histogram]:
        return self._requests.labels(method, route, status), self._seconds.labels(route)

    def text(self, numbers: ServiceCounts | None) -> bytes:
        """`numbers` is None while the store is down."""
        return generate_latest(self._registry) + generate_latest(_QueueCollector(numbers))


@dataclass
class _QueueCollector:
    numbers: ServiceCounts | None

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("gsoccp_store_up", "Whether the job store answers.", int(self.numbers is not None))
        if self.numbers is None:
            return
        jobs = GaugeMetricFamily("gsoccp_jobs", "Stored jobs.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], self.numbers.jobs.get(status, 0))
        yield jobs
        yield GaugeMetricFamily("gsoccp_workers", "Warm solver processes.", self.numbers.workers)
        yield GaugeMetricFamily("gsoccp_queue_limit", "The most jobs queued or running.", self.numbers.queue_limit)


class Observation:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), 0

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self._app(scope, receive, send_noting_status)
        except asyncio.CancelledError:
            status = status or _CALLER_LEFT
            raise
        finally:
            self._record(scope, status or 500, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        route = scope["route"].path if "route" in scope else "other"
        method = "HEAD" if scope.get("head") else scope["method"]
        self._metrics.count(method, route, status, seconds)
        job = scope.get("job") or scope.get("path_params", {}).get("id")
        log(
            "request",
            logging.DEBUG if route in _QUIET_ROUTES else logging.INFO,
            method=method,
            path=scope["path"][:_LONGEST_LOGGED_PATH],
            status=status,
            ms=round(1000 * seconds, 1),
            **({"job_id": job} if job and status < 400 else {}),
        )
