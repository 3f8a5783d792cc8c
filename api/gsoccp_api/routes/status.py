"""The routes for probes and monitoring."""

from fastapi import HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from gsoccp_api.answers import Health
from gsoccp_api.openapi import errors, text_answer
from gsoccp_api.routes.conventions import helpers, new_router, service
from gsoccp_worker.errors import StoreDown

router = new_router("status", strict=False)


@router.get("/health")
async def health() -> Health:
    """The API process is alive."""
    return Health(status="alive")


@router.get("/ready", responses=errors(503))
async def ready(request: Request) -> Health:
    """A job could be solved now: the store answers, and a worker is warm."""
    reason = await service(request).why_not_ready()
    if reason or not helpers(request).source.is_ready():
        raise HTTPException(503, reason or "The API is still loading its compiled code.", {"Retry-After": "1"})
    return Health(status="ready")


@router.get("/metrics", response_class=Response, responses=text_answer("text/plain"))
async def metrics(request: Request) -> Response:
    """Requests, jobs and workers, for Prometheus."""
    try:
        numbers = await service(request).numbers()
    except StoreDown:
        numbers = None
    return Response(request.app.state.metrics.text(numbers), media_type=CONTENT_TYPE_LATEST)
