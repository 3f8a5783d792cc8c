"""Answers as the client's types. A later release may add fields, options among them, and must still be understood."""

import json
from typing import Any

from pydantic import BaseModel

from gsoccp.schema.batch import BatchResult
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.options import Options
from gsoccp.schema.results import Result
from gsoccp.schema.validation import Validation
from gsoccp_api.client.connection import ServiceError
from gsoccp_worker.records import ListedJob

_RESULTS: dict[str, type[BaseModel]] = {"solve": Result, "batch": BatchResult, "compare": CompareResult}


class Job(ListedJob):
    options: dict[str, Any]  # type: ignore[assignment]  # `Options` would apply this machine's limits to them
    result: Result | BatchResult | CompareResult | None


def read_job(body: bytes) -> Job:
    try:
        document = json.loads(body)
        if document["result"] is not None:
            document["result"] = _RESULTS[document["kind"]].model_validate(document["result"])
        return Job.model_validate(document)
    except (ValueError, KeyError, TypeError) as error:
        raise ServiceError("The answer is not a job that this release can read. Is the URL that of gsoccp?") from error


def read_validation(body: bytes) -> Validation:
    document = json.loads(body)
    known = {name: value for name, value in document["options"].items() if name in Options.model_fields}
    return Validation.model_validate(document | {"options": known})
