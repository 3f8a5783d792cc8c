"""The library's entry points. Each takes what its route takes, with NumPy and SciPy matrices allowed."""

import functools
import logging
import time
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gsoccp.compiled.control import new_control
from gsoccp.formats import read_request
from gsoccp.schema.batch import Item
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.options import Options
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read
from gsoccp.schema.requests import BatchRequest, CheckRequest, CompareRequest, SolveRequest
from gsoccp.schema.results import Result, Verdict
from gsoccp.schema.validation import Validation
from gsoccp.warmup import warm_up
from gsoccp.work.batch import Batch, read_items
from gsoccp.work.comparison import Comparison
from gsoccp.work.preparing import judge_point, prepare, prepare_comparison
from gsoccp.work.preparing import validate as validate_request
from gsoccp.work.running import Answer, Work, run_pieces, run_to_end
from gsoccp.work.search import Search

ProblemLike = Problem | Mapping[str, Any]
OptionsLike = Options | Mapping[str, Any] | None


def solve(problem: ProblemLike, options: OptionsLike = None) -> Result:
    """Solve a problem, or a whole `{"problem": ..., "options": ...}` request. Bad input raises `InvalidInput`."""
    return _run(Search(*prepare(read(SolveRequest, _request(problem, options=options)))))


def solve_file(path: str | PathLike[str], options: Mapping[str, Any] | None = None) -> Result:
    """Solve a JSON, FCLIB, `.mat` or `.npz` file."""
    return _run(Search(*prepare(*read_request(Path(path).read_bytes(), dict(options or {})))))


def check(problem: ProblemLike, x: Any, tolerance: float | None = None) -> Verdict:
    """The verdict on a point from anywhere."""
    return judge_point(read(CheckRequest, _request(problem, x=x, tolerance=tolerance)))


def validate(problem: ProblemLike, options: OptionsLike = None) -> Validation:
    """How a request is understood."""
    return validate_request(read(SolveRequest, _request(problem, options=options)))


def compare(
    problem: ProblemLike, formulations: Sequence[str] | None = None, options: OptionsLike = None
) -> CompareResult:
    """Run several formulations, by default the paper's five, from the same starts."""
    request = read(CompareRequest, _request(problem, formulations=formulations, options=options))
    return _run(Comparison(*prepare_comparison(request)))


def solve_batch(request: Mapping[str, Any]) -> list[Item]:
    """The items of a batch request that were reached within its time limit."""
    batch = Batch(read(BatchRequest, request))
    batch.check()
    _warm_up_once()
    pieces = run_pieces(batch, new_control(deadline=time.time() + batch.time_limit))
    return [item for piece in pieces for item in read_items(piece, 0, batch.total)]


def _run(work: Work[Answer]) -> Answer:
    _warm_up_once()
    return run_to_end(work)


@functools.cache
def _warm_up_once() -> None:
    """Before any clock starts, so that compiling is not taken out of a time limit."""
    warm_up(logging.getLogger("gsoccp").warning)


def _request(problem: ProblemLike, **fields: Any) -> dict[str, Any]:
    whole = dict(problem) if isinstance(problem, Mapping) and "problem" in problem else {"problem": problem}
    return whole | {name: value for name, value in fields.items() if value is not None}
