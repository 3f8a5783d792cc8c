"""Every refusal as an RFC 9457 problem document."""

import difflib
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from gsoccp.schema.errors import InvalidInput, NotJson, TooLarge
from gsoccp_api.answers import ProblemDetails
from gsoccp_api.budgets import OverShare
from gsoccp_worker.errors import IdempotencyConflict, QueueFull, StoreDown, UnknownJob
from gsoccp_worker.spool import Busy

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type[Exception], int] = {
    NotJson: 400,
    ClientDisconnect: 400,
    UnknownJob: 404,
    TooLarge: 413,
    InvalidInput: 422,
    IdempotencyConflict: 422,
    QueueFull: 429,
    StoreDown: 503,
}
REFUSED: tuple[type[Exception], ...] = (*STATUSES, Busy, RequestValidationError, HTTPException)
_LONGEST_TEXT = 1000
_UNKNOWN_TO_KEY = "There is no such job for this key. It may belong to another key, or no longer be kept."


def refusal(
    status: int,
    detail: str,
    field: str | None = None,
    position: int | None = None,
    headers: Mapping[str, str] | None = None,
    code: str | None = None,
) -> Response:
    problem = ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_short_text(detail),
        field=_short_text(field) if field else None,
        position=position,
        code=code,
    )
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


def too_busy(error: Busy) -> Response:
    status = 429 if isinstance(error, OverShare) else 503
    return refusal(status, str(error), headers={"Retry-After": str(error.retry_after)})


def _short_text(text: str) -> str:
    """Messages quote what the user wrote, which may be endless, or hold half a surrogate pair."""
    shortened = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
    return shortened.encode(errors="replace").decode()


def handle_errors(app: FastAPI) -> None:
    for kind in REFUSED:
        app.exception_handler(kind)(_answer_to)
    app.exception_handler(Exception)(_fault)


async def _answer_to(request: Request, error: Exception) -> Response:
    """`error` is one of `REFUSED`."""
    if isinstance(error, Busy):
        return too_busy(error)
    if isinstance(error, RequestValidationError):
        return _bad_parameter(error)
    return _http_error(request, error) if isinstance(error, HTTPException) else _known_error(request, error)


def _known_error(request: Request, error: Exception) -> Response:
    status = next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)
    if isinstance(error, InvalidInput):
        return refusal(status, str(error), error.field, error.position)
    if isinstance(error, QueueFull | StoreDown):
        return refusal(status, str(error), headers={"Retry-After": str(error.retry_after)})
    if isinstance(error, UnknownJob):
        # The same for every id, so that it tells nothing about the jobs of others.
        cause = (_UNKNOWN_TO_KEY, "unknown_job_for_key") if request.app.state.settings.api_keys else None
        detail, code = cause or (str(error), "unknown_job")
        return refusal(status, detail, code=code)
    return refusal(status, str(error))


def _bad_parameter(error: RequestValidationError) -> Response:
    first = error.errors()[0]
    name, cause = str(first["loc"][-1]), first["msg"].removeprefix("Input ").removeprefix("String ")
    return refusal(422, f"{name}: {cause}", name)


def _http_error(request: Request, error: HTTPException) -> Response:
    if error.status_code == 405:
        allowed = _allowed_methods(request) or (error.headers or {})["Allow"]
        return refusal(405, f"This route takes {allowed}.", headers={"Allow": allowed})
    if error.status_code == 404 and "route" not in request.scope:
        nearest = difflib.get_close_matches(request.scope["path"][:100], request.app.openapi()["paths"], n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "They are listed at /docs."
        return refusal(404, f"There is no such route. {hint}")
    return refusal(error.status_code, error.detail, headers=error.headers)


def _allowed_methods(request: Request) -> str:
    """Those of all routes with this path; the router itself names only the first route's."""
    for template, operations in request.app.openapi()["paths"].items():
        if compile_path(template)[0].match(request.scope["path"]):
            return ", ".join(sorted(map(str.upper, [*operations, *(["head"] if "get" in operations else [])])))
    return ""


async def _fault(request: Request, error: Exception) -> Response:
    return refusal(500, "The service met a fault of its own. Its log has the cause.")
