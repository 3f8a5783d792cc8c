"""A job as its caller sees it. The models describe the JSON; `JobDocument` builds it from stored bytes."""

from dataclasses import dataclass
from datetime import UTC, datetime

from pydantic import Field

from gsoccp.schema.batch import BatchResult, Item
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.options import Options
from gsoccp.schema.results import Answer, Result, Run
from gsoccp_worker.state import JobError, JobState, Kind, Status


class Progress(Answer):
    done: int = Field(description="Starts, or a batch's items. A job that stops early ends below `total`.")
    total: int | None = Field(description="Null until a worker has opened a job's file.")


class _JobHead(Answer):
    id: str
    kind: Kind
    status: Status
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None = Field(description="Set once the result is final.")
    error: JobError | None


class OptionsInForce(Options):
    formulations: list[str] | None = Field(None, description="Those of a comparison.")


class ListedJob(_JobHead):
    options: OptionsInForce = Field(description="The values in force, defaults filled in.")


class Job(ListedJob):
    result: Result | BatchResult | CompareResult | None = Field(
        description="By `kind`. While the job runs, what was found so far; null before that."
    )


class JobPage(Answer):
    total: int
    jobs: list[ListedJob]


class RunPage(Answer):
    total: int
    runs: list[Run]


class ItemPage(Answer):
    total: int
    items: list[Item]


@dataclass(frozen=True)
class JobDocument:
    """`body` is a `Job` as JSON, ready to send."""

    id: str
    ended: bool
    body: bytes

    @classmethod
    def of(cls, job: JobState, options: bytes, result: bytes | None = None) -> "JobDocument":
        return cls(job.id, job.ended, b"".join([_head(job), options, b',"result":', result or b"null", b"}"]))


def listed(job: JobState, options: bytes) -> bytes:
    return b"".join([_head(job), options, b"}"])


def _head(job: JobState) -> bytes:
    """The start of a job's JSON, up to the value of `options`."""
    head = _JobHead(
        id=job.id,
        kind=job.kind,
        status="cancelled" if job.ending == "cancelled" else job.status,
        progress=Progress(done=sum(map(len, job.done)), total=job.total),
        created_at=datetime.fromtimestamp(job.created_at, UTC),
        started_at=_moment(job.started_at),
        finished_at=_moment(job.finished_at),
        error=job.error,
    )
    return head.model_dump_json().encode()[:-1] + b',"options":'


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
