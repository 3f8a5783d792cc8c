"""The way in: a body becomes a checked `Submission`, and a stored payload becomes the `Work` that a worker runs.

A payload is a stored format. For a JSON request it is the body itself. For a file it is `_FILE_MARK`, the options
given as one line of JSON, then the file.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from gsoccp.formats import identify, read_request
from gsoccp.formats.compression import is_gzip
from gsoccp.schema.options import Options
from gsoccp.schema.query import options_from_text
from gsoccp.schema.reading import read
from gsoccp.schema.requests import BatchRequest, CheckRequest, CompareRequest, SolveRequest, WithOptions
from gsoccp.schema.results import Verdict
from gsoccp.schema.submission import Submission
from gsoccp.schema.validation import Validation
from gsoccp.work.batch import Batch
from gsoccp.work.comparison import Comparison
from gsoccp.work.preparing import judge_point, prepare, prepare_comparison, validate
from gsoccp.work.running import Work
from gsoccp.work.search import Search

# No JSON text begins like this, in any encoding.
_FILE_MARK = b"gsoccp file 1\n"
# Raise this whenever a file that was read before now gives another problem, or other starts.
_READING_OF_FILES = 2
_MOST_NUMBERS_REPEATED = 2_000_000


def accept(kind: str, body: bytes) -> Submission:
    """Check a request of kind `solve`, `batch` or `compare` in full: bad input raises here, not in a worker."""
    if kind == "solve":
        _, options = prepare(read(SolveRequest, body))
        return _submission(kind, body, options, options.starts)
    if kind == "batch":
        batch = Batch(read(BatchRequest, body))
        batch.check()
        return _submission(kind, body, batch.options, batch.total, batch.sequential)
    _, options, formulations = prepare_comparison(read(CompareRequest, body))
    submission = _submission(kind, body, options, options.starts * len(formulations))
    submission.options["formulations"] = formulations
    return submission


def accept_file(data: bytes, options: Mapping[str, str]) -> Submission:
    """Check only the first bytes and the options: reading a file is a worker's job."""
    if not is_gzip(data):
        identify(data)
    given = options_from_text(options)
    checked = read(WithOptions, {"options": given}).options
    payload = b"".join([_FILE_MARK, json.dumps(given, sort_keys=True).encode(), b"\n", data])
    return _submission("solve", payload, checked, None)


def open_work(kind: str, payload: bytes) -> Work[Any]:
    """The work also has `options`, the values in force."""
    if kind == "batch":
        return Batch(read(BatchRequest, payload))
    if kind == "compare":
        return Comparison(*prepare_comparison(read(CompareRequest, payload)))
    if not payload.startswith(_FILE_MARK):
        return Search(*prepare(read(SolveRequest, payload)))
    _, options, data = payload.split(b"\n", 2)
    return Search(*prepare(*read_request(data, json.loads(options))))


def reading(payload: bytes) -> int:
    """Starts that were run under another reading of a job's payload belong to another problem."""
    return _READING_OF_FILES if payload.startswith(_FILE_MARK) else 0


def written(options: Options) -> dict[str, Any]:
    """The options as every answer about their job repeats them, so without an `x0` that is huge."""
    if getattr(options.x0, "size", 0) > _MOST_NUMBERS_REPEATED:
        options = options.model_copy(update={"x0": None})
    return options.model_dump(mode="json")


def check_body(body: bytes) -> Verdict:
    return judge_point(read(CheckRequest, body))


def validate_body(body: bytes) -> Validation:
    return validate(read(SolveRequest, body))


def _submission(kind: str, payload: bytes, options: Options, total: int | None, sequential: bool = False) -> Submission:
    values = written(options)
    identity = values.get("label"), len(payload), hashlib.sha256(payload).hexdigest()
    return Submission(kind, payload, values, total, sequential, options.time_limit, options.retention, *identity)
