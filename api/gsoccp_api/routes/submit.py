"""The routes that make a job."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import Header, Request, Response
from pydantic import BaseModel

from gsoccp import intake
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.requests import BatchRequest, CompareRequest, SolveRequest
from gsoccp_api import samples
from gsoccp_api.answers import BatchJob, CompareJob, SolveJob
from gsoccp_api.bodies import read_body
from gsoccp_api.openapi import BODY_ERRORS, errors, file_body, json_body
from gsoccp_api.routes.conventions import (
    Prefer,
    Wait,
    json_response,
    new_router,
    offload,
    owner,
    seconds_to_wait,
    service,
)

router = new_router("solving")
# Its query holds the options, which the library checks.
file_router = new_router("solving", strict=False)

IdempotencyKey = Annotated[
    str,
    Header(alias="Idempotency-Key", max_length=255, description="Sent again with the same request: the first job."),
]


def _answers(job: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    return {
        200: {"model": job, "description": "The job, which ended within the wait.", "headers": location},
        202: {"model": job, "description": "The job, stored. Follow it at `Location`.", "headers": location},
        **errors(*BODY_ERRORS, 429, 503),
    }


@router.post(
    "/solve",
    responses=_answers(SolveJob),
    openapi_extra=json_body(
        SolveRequest, expressions=samples.EXPRESSIONS, matrix=samples.MATRIX, contact=samples.CONTACT
    ),
)
async def solve(request: Request, wait: Wait = 0, prefer: Prefer = "", key: IdempotencyKey = "") -> Response:
    """Find x with G(x) in K, F(x) in the dual cone, and F(x)·G(x) = 0."""
    return await _submit(
        request, partial(intake.accept, "solve"), seconds_to_wait(wait, prefer), key, quick_if_tiny=True
    )


@file_router.post("/solve/file", responses=_answers(SolveJob), openapi_extra=file_body())
async def solve_file(request: Request, wait: Wait = 0, prefer: Prefer = "", key: IdempotencyKey = "") -> Response:
    """Solve the FCLIB HDF5, MATLAB `.mat` or NumPy `.npz` file that is the raw body. Options go in the query."""
    accept = partial(intake.accept_file, options=_options_in_query(request))
    return await _submit(request, accept, seconds_to_wait(wait, prefer), key)


@router.post(
    "/batch",
    responses=_answers(BatchJob),
    openapi_extra=json_body(BatchRequest, parameter_sets=samples.PARAMETER_SWEEP, problems=samples.PROBLEM_LIST),
)
async def batch(request: Request, wait: Wait = 0, prefer: Prefer = "", key: IdempotencyKey = "") -> Response:
    """Solve a list of problems, or one problem for many parameter sets, as one job. See `/jobs/{id}/items`."""
    return await _submit(request, partial(intake.accept, "batch"), seconds_to_wait(wait, prefer), key)


@router.post(
    "/compare", responses=_answers(CompareJob), openapi_extra=json_body(CompareRequest, comparison=samples.COMPARISON)
)
async def compare(request: Request, wait: Wait = 0, prefer: Prefer = "", key: IdempotencyKey = "") -> Response:
    """Run several formulations from the same starts."""
    return await _submit(request, partial(intake.accept, "compare"), seconds_to_wait(wait, prefer), key)


async def _submit(
    request: Request, accept: Callable[[bytes], intake.Submission], wait: float, key: str, quick_if_tiny: bool = False
) -> Response:
    submission = await offload(request).run(accept, await read_body(request), quick_if_tiny)
    job = await service(request).submit(submission, owner(request), key or None, wait)
    request.scope["job"] = job.id
    return json_response(job.body, 200 if job.ended and wait else 202, {"Location": f"/jobs/{job.id}"})


def _options_in_query(request: Request) -> dict[str, str]:
    options: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if options.setdefault(name, value) != value:
            raise InvalidInput("is given twice, with different values", name)
    options.pop("wait", None)
    return options
