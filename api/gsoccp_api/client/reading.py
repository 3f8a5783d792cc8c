"""Answers as the client's types. A later release may add fields, options among them, and must still be understood."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel

from gsoccp.schema.batch import BatchResult
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.options import Options
from gsoccp.schema.results import Result, Verdict
from gsoccp.schema.validation import Validation
from gsoccp_api.client.connection import ServiceError
from gsoccp_worker.records import ListedJob

Record = TypeVar("Record", bound=BaseModel)

_RESULTS: dict[str, type[BaseModel]] = {"solve": Result, "batch": BatchResult, "compare": CompareResult}


class Job(ListedJob):
    options: dict[str, Any]  # type: ignore[assignment]  # `Options` would apply this machine's limits to them
    result: Result | BatchResult | CompareResult | None = None


def read_job(body: bytes) -> Job:
    with _expecting("a job"):
        document = json.loads(body)
        if document["result"] is not None:
            document["result"] = _RESULTS[document["kind"]].model_validate(document["result"])
        return Job.model_validate(document)


def read_verdict(body: bytes) -> Verdict:
    with _expecting("a verdict"):
        return Verdict.model_validate_json(body)


def read_validation(body: bytes) -> Validation:
    with _expecting("a validation"):
        document = json.loads(body)
        known = {name: value for name, value in document["options"].items() if name in Options.model_fields}
        return Validation.model_validate(document | {"options": known})


def read_page(body: bytes, name: str, record: type[Record]) -> tuple[list[Record], int]:
    """The page's records, and how many there are in all."""
    with _expecting(f"a page of {name}"):
        page = json.loads(body)
        return [record.model_validate(entry) for entry in page[name]], int(page["total"])


@contextlib.contextmanager
def _expecting(what: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ServiceError(
            f"The answer is not {what} that this release can read. Is the URL that of gsoccp?"
        ) from error
