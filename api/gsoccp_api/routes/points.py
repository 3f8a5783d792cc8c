"""The routes that answer at once, without a job."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel

from gsoccp.schema.requests import CheckRequest, SolveRequest
from gsoccp.schema.results import Verdict
from gsoccp.schema.sample import Sample, SampleRequest
from gsoccp.schema.validation import Validation
from gsoccp_api import samples
from gsoccp_api.bodies import read_body
from gsoccp_api.openapi import BODY_ERRORS, errors, json_body
from gsoccp_api.routes.conventions import helpers, new_router, owner, transfer
from gsoccp_api.streaming import answer
from gsoccp_worker.streams import Stream

router = new_router("checking")


def _post(path: str, body: type[BaseModel], gives: type[BaseModel], **examples: samples.Document) -> Callable[..., Any]:
    described = json_body(body, **examples)
    return router.post(path, response_model=gives, responses=errors(*BODY_ERRORS), openapi_extra=described)


@_post("/check", CheckRequest, Verdict, solution=samples.CHECK)
async def check(request: Request) -> Response:
    """Judge a point from anywhere by the rule that every solution passes."""
    return await _answer(request, "check")


@_post("/validate", SolveRequest, Validation, at_a_point=samples.VALIDATE)
async def validate(request: Request) -> Response:
    """How a solve request is understood, with F and G at `x0`. A transposed matrix shows there."""
    return await _answer(request, "validate")


@_post("/sample", SampleRequest, Sample, small_grid=samples.GRID)
async def sample(request: Request) -> Response:
    """For a problem of two variables: where G lies in K and F in the dual cone, and F·G, on a grid."""
    return await _answer(request, "sample")


async def _answer(request: Request, task: str) -> Response:
    with transfer(request) as incoming, transfer(request) as outgoing:
        _, written = await helpers(request).run(owner(request), outgoing.ask, task, await read_body(request, incoming))
    assert written is not None
    return answer(Stream(written), transfer(request))
