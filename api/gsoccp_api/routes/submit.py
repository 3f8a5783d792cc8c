"""The routes that make a job. `shortcut` calls them, so they read their own parameters."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field, ValidationError

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.requests import BatchRequest, CompareRequest, SolveRequest
from gsoccp_api import samples
from gsoccp_api.answers import BatchJob, CompareJob, SolveJob
from gsoccp_api.bodies import read_body
from gsoccp_api.openapi import BODY_ERRORS, errors, file_body, json_body, with_parameters
from gsoccp_api.routes.conventions import (
    LONGEST_WAIT,
    helpers,
    new_router,
    owner,
    refuse_unknown_parameters,
    seconds_to_wait,
    service,
    transfer,
)
from gsoccp_api.streaming import answer
from gsoccp_worker.service import Accepted
from gsoccp_worker.spool import Busy
from gsoccp_worker.waiting import Waiter

router = new_router("solving", strict=False)

# The most starts that a helper takes on. While others wait for it, it leaves a multistart to the workers.
_STARTS_OF_A_SMALL_JOB, _A_FEW_STARTS = 1000, 10


class _Parameters(BaseModel):
    wait: float = Field(
        0, ge=0, le=LONGEST_WAIT, allow_inf_nan=False, description="Seconds to wait for the job to end."
    )
    prefer: str = Field("", alias="Prefer", description="`wait=S` does what `?wait=S` does.")
    key: str = Field(
        "", alias="Idempotency-Key", max_length=255, description="Sent again with the same request: the first job."
    )


def _post(path: str, job: type[BaseModel], body: dict[str, Any]) -> Callable[..., Any]:
    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    responses: dict[int | str, dict[str, Any]] = {
        200: {"model": job, "description": "The job, which ended within the wait.", "headers": location},
        202: {"model": job, "description": "The job, stored. Follow it at `Location`.", "headers": location},
    }
    # The reference fills in the example, so that "Try it out" gives an answer.
    described = with_parameters(body, _Parameters, wait=LONGEST_WAIT)
    return router.post(path, responses=responses | errors(*BODY_ERRORS), openapi_extra=described)


@_post(
    "/solve",
    SolveJob,
    json_body(
        SolveRequest,
        expressions=samples.EXPRESSIONS,
        matrix=samples.MATRIX,
        contact=samples.CONTACT,
        agents=samples.AGENTS,
    ),
)
async def solve(request: Request) -> Response:
    """Find x with G(x) in K, F(x) in the dual cone, and F(x)·G(x) = 0."""
    wait, key = _wait_and_key(request)
    return await _submit(request, wait, key, "accept", "solve", await _starts_at_once(request) if wait else 0)


@_post("/solve/file", SolveJob, file_body())
async def solve_file(request: Request) -> Response:
    """Solve a file of any known format: the raw body with options in the query, or a form with both."""
    return await _submit(request, *_wait_and_key(request, alone=False), "accept_file", _options_in_query(request))


@_post(
    "/batch", BatchJob, json_body(BatchRequest, parameter_sets=samples.PARAMETER_SWEEP, problems=samples.PROBLEM_LIST)
)
async def batch(request: Request) -> Response:
    """Solve a list of problems, or one problem for many parameter sets, as one job. See `/jobs/{id}/items`."""
    return await _submit(request, *_wait_and_key(request), "accept", "batch")


@_post("/compare", CompareJob, json_body(CompareRequest, comparison=samples.COMPARISON))
async def compare(request: Request) -> Response:
    """Run several formulations from the same starts."""
    return await _submit(request, *_wait_and_key(request), "accept", "compare")


def _wait_and_key(request: Request, alone: bool = True) -> tuple[float, str]:
    if alone:
        refuse_unknown_parameters(request, ["wait"])
    given = {name: request.headers.get(name, "") for name in ("Prefer", "Idempotency-Key")}
    try:
        checked = _Parameters.model_validate(given | {"wait": request.query_params.get("wait", 0)})
    except ValidationError as error:
        raise RequestValidationError(error.errors()) from None
    return seconds_to_wait(checked.wait, checked.prefer), checked.key


async def _starts_at_once(request: Request) -> int:
    pool = helpers(request)
    if not (pool.nursery.has_solver and await service(request).workers()):
        return 0
    return _A_FEW_STARTS if pool.quick.waiting(owner(request)) else _STARTS_OF_A_SMALL_JOB


async def _submit(request: Request, wait: float, key: str, task: str, *arguments: Any) -> Response:
    jobs = service(request)
    with jobs.new_waiter() as waiter:
        accepted = await _store(request, waiter, key, task, arguments)
        request.scope["job"] = accepted.job.id
        location = {"Location": f"{request.app.state.settings.root_path}/jobs/{accepted.job.id}"}
        try:
            job, stream = await jobs.follow(accepted, waiter, wait)
            return answer(stream, transfer(request), 200 if job.ended and wait else 202, location)
        except Busy:
            if accepted.options is None:
                raise
    # There is no room for the answer, but the job is stored, so its caller must learn its id.
    _, stream = await jobs.as_submitted(accepted)
    return Response(stream.ready.read(0, stream.ready.size), 202, location, "application/json")


async def _store(request: Request, waiter: Waiter, key: str, task: str, arguments: tuple[Any, ...]) -> Accepted:
    """The body is let go before any wait begins."""
    with transfer(request) as incoming, transfer(request) as unpacked:
        body = await read_body(request, incoming)
        (submission, done), file = await helpers(request).run(owner(request), unpacked.hold, task, body, *arguments)
        return await service(request).submit(waiter, submission, file or body, owner(request), key or None, done)


def _options_in_query(request: Request) -> dict[str, str]:
    options: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if options.setdefault(name, value) != value:
            raise InvalidInput("is given twice, with different values", name)
    options.pop("wait", None)
    return options
