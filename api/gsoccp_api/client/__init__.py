"""A client for the service, with the library's arguments, results and `InvalidInput`."""

import math
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

from pydantic import BaseModel

from gsoccp.schema.batch import Item
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.results import Result, Run, Verdict
from gsoccp.schema.validation import Validation
from gsoccp_api.client.connection import Connection, ServiceError
from gsoccp_api.client.documents import as_query, encode
from gsoccp_api.client.reading import Job, read_job, read_validation

__all__ = ["Client", "Job", "ServiceError"]

Document = Mapping[str, Any] | BaseModel
Record = TypeVar("Record", bound=BaseModel)

DEFAULT_URL = "http://127.0.0.1:8000"
# Shorter than the time after which proxies commonly drop a silent connection.
_LONG_POLL_SECONDS = 25.0
_PAGE = 200


class Client:
    """`url` and `api_key` default to GSOCCP_URL and GSOCCP_API_KEY.

    A request that meets a lost connection, a full queue or a store that is down is repeated for `retry_seconds`.
    Each submission carries an idempotency key, so a repeat never makes a second job.
    """

    def __init__(self, url: str | None = None, api_key: str | None = None, retry_seconds: float = 30) -> None:
        url, api_key = url or os.environ.get("GSOCCP_URL") or DEFAULT_URL, api_key or os.environ.get("GSOCCP_API_KEY")
        self._connection = Connection(url, api_key, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def solve(self, problem: Document, options: Document | None = None) -> Result:
        """As `gsoccp.solve`."""
        return self._result(self._submit("/solve", encode(problem=problem, options=options), _LONG_POLL_SECONDS))

    def solve_file(self, path: str | os.PathLike[str], options: Document | None = None) -> Result:
        """Solve an FCLIB HDF5, MATLAB `.mat` or NumPy `.npz` file."""
        return self._result(self._submit("/solve/file", Path(path).read_bytes(), _LONG_POLL_SECONDS, options))

    def solve_batch(
        self,
        problems: Sequence[Document] | None = None,
        options: Document | None = None,
        *,
        problem: Document | None = None,
        parameter_sets: Sequence[Mapping[str, float]] | None = None,
        warm_start: bool = False,
    ) -> list[Result]:
        """A result for each problem or parameter set. Raises `ServiceError` if the job was cut short before some."""
        fields = {"problems": problems, "problem": problem, "parameter_sets": parameter_sets}
        job = self._submit("/batch", encode(**fields, options=options, warm_start=warm_start), _LONG_POLL_SECONDS)
        if (counts := self._result(job)).not_run:
            raise ServiceError(f"{counts.message} `items({job.id!r})` gives the results that exist.")
        return [item.result for item in self.items(job.id)]

    def compare(
        self, problem: Document, formulations: Sequence[str] | None = None, options: Document | None = None
    ) -> CompareResult:
        body = encode(problem=problem, formulations=formulations, options=options)
        return self._result(self._submit("/compare", body, _LONG_POLL_SECONDS))

    def check(self, problem: Document, x: Any, tolerance: float | None = None) -> Verdict:
        return Verdict.model_validate_json(self._post("/check", encode(problem=problem, x=x, tolerance=tolerance)))

    def validate(self, problem: Document, options: Document | None = None) -> Validation:
        return read_validation(self._post("/validate", encode(problem=problem, options=options)))

    def submit(self, problem: Document, options: Document | None = None, idempotency_key: str | None = None) -> Job:
        """Start a solve without waiting for it. A key of your own also covers a restart of your program."""
        return self._submit("/solve", encode(problem=problem, options=options), key=idempotency_key)

    def submit_body(self, route: str, body: bytes, options: Document | None = None) -> Job:
        """Start a job from a ready body for `/solve`, `/batch`, `/compare` or, with `options`, `/solve/file`."""
        return self._submit(route, body, options=options)

    def job(self, job_id: str, wait: float = 0) -> Job:
        """The job as it is now, or after at most `wait` seconds (up to 60) if it has not ended."""
        return read_job(self._connection.request("GET", _path(job_id), params={"wait": wait}).content)

    def wait(self, job_id: str, timeout: float = math.inf) -> Job:
        """The job once it has ended. `TimeoutError` leaves it running."""
        deadline = time.monotonic() + timeout
        while True:
            job = self.job(job_id, min(max(deadline - time.monotonic(), 0), _LONG_POLL_SECONDS))
            if job.finished_at is not None:
                return job
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {job_id} is still {job.status} after {timeout:g} s.")

    def result(self, job_id: str, timeout: float = math.inf) -> Any:
        """The result once the job has ended, of the type that its kind has. A failed job raises."""
        return self._result(self.wait(job_id, timeout))

    def cancel(self, job_id: str) -> Job:
        return read_job(self._connection.request("POST", f"{_path(job_id)}/cancel").content)

    def delete(self, job_id: str) -> None:
        """A job that is already gone is no error: the answer to an earlier try may have been lost."""
        try:
            self._connection.request("DELETE", _path(job_id))
        except ServiceError as error:
            if error.status != 404:
                raise

    def runs(self, job_id: str, formulation: str | None = None) -> Iterator[Run]:
        return self._records(Run, job_id, "runs", {"formulation": formulation} if formulation else {})

    def items(self, job_id: str) -> Iterator[Item]:
        return self._records(Item, job_id, "items", {})

    def _submit(
        self, route: str, body: bytes, wait: float = 0, options: Document | None = None, key: str | None = None
    ) -> Job:
        media_type = "application/octet-stream" if route == "/solve/file" else "application/json"
        headers = {"Idempotency-Key": key or str(uuid.uuid4()), "Content-Type": media_type}
        query = {**as_query(options), "wait": wait}
        return read_job(self._connection.request("POST", route, content=body, params=query, headers=headers).content)

    def _post(self, route: str, body: bytes) -> bytes:
        response = self._connection.request("POST", route, content=body, headers={"Content-Type": "application/json"})
        return response.content

    def _result(self, job: Job) -> Any:
        job = job if job.finished_at is not None else self.wait(job.id)
        if job.error is not None and job.error.kind == "invalid_input":
            raise InvalidInput(job.error.message)
        if job.error is not None or job.result is None:
            raise ServiceError(f"Job {job.id} {job.status}: {job.error.message if job.error else 'it never ran.'}")
        return job.result

    def _records(self, record: type[Record], job_id: str, name: str, query: dict[str, str]) -> Iterator[Record]:
        offset = 0
        while True:
            paging = {"offset": offset, "limit": _PAGE, **query}
            page = self._connection.request("GET", f"{_path(job_id)}/{name}", params=paging).json()
            yield from map(record.model_validate, page[name])
            offset += len(page[name])
            if not page[name] or offset >= page["total"]:
                return


def _path(job_id: str) -> str:
    return f"/jobs/{quote(job_id, safe='')}"
