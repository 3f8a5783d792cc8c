"""The routes that read, cancel and remove jobs."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Annotated

from fastapi import HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from gsoccp.formats.documents import is_json
from gsoccp_api import runs_csv
from gsoccp_api.answers import Job
from gsoccp_api.openapi import errors, request_document, text_answer
from gsoccp_api.routes.conventions import (
    LONGEST_PAGE,
    Limit,
    Offset,
    Prefer,
    Wait,
    json_response,
    new_router,
    owner,
    seconds_to_wait,
    service,
)
from gsoccp_worker.records import ItemPage, JobPage, RunPage

router = new_router("jobs")

Formulation = Annotated[str, Query(description="For a comparison: whose runs.")]
_JOB_ERRORS = errors(404, 422, 503)
_CSV_PAGE_BYTES = 1 << 20


@router.get("/jobs", response_model=JobPage, responses=errors(422, 503))
async def list_jobs(request: Request, offset: Offset = 0, limit: Limit = 200) -> Response:
    """Your jobs, newest first, without their results."""
    return json_response(await service(request).jobs(owner(request), offset, limit))


@router.get("/jobs/{id}", response_model=Job, responses=_JOB_ERRORS)
async def get_job(request: Request, id: str, wait: Wait = 0, prefer: Prefer = "") -> Response:
    """The job as soon as it has ended, or as it is when the wait is over."""
    job = await service(request).get(id, owner(request), seconds_to_wait(wait, prefer))
    return json_response(job.body)


@router.delete("/jobs/{id}", status_code=204, responses=_JOB_ERRORS)
async def delete_job(request: Request, id: str) -> Response:
    """Cancel the job and remove it."""
    await service(request).delete(id, owner(request))
    return Response(status_code=204)


@router.post("/jobs/{id}/cancel", response_model=Job, responses=_JOB_ERRORS)
async def cancel_job(request: Request, id: str) -> Response:
    """Stop the job. What it has found stays readable."""
    return json_response((await service(request).cancel(id, owner(request))).body)


@router.get("/jobs/{id}/runs", response_model=RunPage, responses=_JOB_ERRORS)
async def list_runs(
    request: Request, id: str, offset: Offset = 0, limit: Limit = 200, formulation: Formulation = ""
) -> Response:
    """One record per start, in start order."""
    return json_response(await service(request).runs(id, owner(request), offset, limit, formulation or None))


@router.get("/jobs/{id}/runs.csv", response_class=Response, responses=text_answer("text/csv") | _JOB_ERRORS)
async def export_runs(request: Request, id: str, formulation: Formulation = "") -> Response:
    """All the runs so far, as CSV."""
    read_page = partial(service(request).runs, id, owner(request), formulation=formulation or None)
    # Read before the answer begins, so that an unknown job is still a 404.
    first_page = await read_page(0, 1)
    headers = {"Content-Disposition": 'attachment; filename="runs.csv"'}
    return StreamingResponse(_csv(first_page, read_page), headers=headers, media_type="text/csv")


async def _csv(first_page: bytes, read_page: Callable[[int, int], Awaitable[bytes]]) -> AsyncIterator[str]:
    first = await asyncio.to_thread(RunPage.model_validate_json, first_page)
    yield await asyncio.to_thread(runs_csv.header, next(iter(first.runs), None))
    limit = min(max(_CSV_PAGE_BYTES // len(first_page), 1), LONGEST_PAGE)
    for offset in range(0, first.total, limit):
        yield await asyncio.to_thread(_csv_rows, await read_page(offset, limit))


def _csv_rows(page: bytes) -> str:
    return runs_csv.rows(RunPage.model_validate_json(page).runs)


@router.get("/jobs/{id}/items", response_model=ItemPage, responses=_JOB_ERRORS)
async def list_items(request: Request, id: str, offset: Offset = 0, limit: Limit = 200) -> Response:
    """A batch's results, in the order of its items."""
    return json_response(await service(request).items(id, owner(request), offset, limit))


@router.get("/jobs/{id}/request", response_class=Response, responses=request_document() | _JOB_ERRORS)
async def get_request(request: Request, id: str) -> Response:
    """The JSON body that made the job. A job made from a file has none."""
    document = await service(request).request(id, owner(request))
    if not is_json(document):
        raise HTTPException(404, "This job was made from a file, not from a JSON request.")
    return json_response(document)
