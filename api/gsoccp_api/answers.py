"""The answers that only HTTP has, and jobs typed by their kind."""

from typing import Annotated, Literal

from pydantic import Field, RootModel

from gsoccp.schema.answer import Answer, added
from gsoccp.schema.batch import BatchResult
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.results import Result
from gsoccp_worker.records import ListedJob

_RESULT = "While the job runs, what was found so far; null before that."


class ProblemDetails(Answer):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The field and the cause, in words.")
    field: str | None = Field(None, description="The field or query parameter at fault, such as `problem.F[2]`.")
    position: int | None = Field(None, description="The character at fault in that field's expression, from 1.")
    code: str | None = added("For programs: `no_key`, `wrong_key`, `unknown_job` or `unknown_job_for_key`.")


class Health(Answer):
    status: Literal["alive", "ready"]


class SolveJob(ListedJob):
    kind: Literal["solve"]
    result: Result | None = Field(description=_RESULT)


class BatchJob(ListedJob):
    kind: Literal["batch"]
    result: BatchResult | None = Field(description=_RESULT)


class CompareJob(ListedJob):
    kind: Literal["compare"]
    result: CompareResult | None = Field(description=_RESULT)


class Job(RootModel[Annotated[SolveJob | BatchJob | CompareJob, Field(discriminator="kind")]]):
    """A job of any kind."""
