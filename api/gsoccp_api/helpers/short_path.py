"""A job that costs less to solve than to queue is solved by the helper that has just read it.

It is then stored once, finished, before anyone is answered. A try that does not end in time leaves no trace, so the
result is the one that a worker would give.
"""

import time
from typing import Any

from pydantic_core import to_json

from gsoccp.compiled.control import DEADLINE, RUNNING, interruption, new_control
from gsoccp.compiled.waiting import excused
from gsoccp.work.running import Work
from gsoccp_worker.solvers.messages import Ran

_MOST_STARTS = 10
_RUN_SECONDS = 0.01
_MERGE_SECONDS = 0.02


class _NotLoaded(BaseException):
    """Not an `Exception`, so that nothing on its way out of the solver takes it for a failure of its own."""


def run_briefly(work: Work[Any]) -> Ran | None:
    if (work.total > _MOST_STARTS and not work.sequential) or work.time_limit < _RUN_SECONDS + _MERGE_SECONDS:
        return None
    try:
        with excused(None, began=_give_up):
            return _run(work)
    except (_NotLoaded, Exception):  # a worker will meet any fault again, and report it in the job
        return None


def _run(work: Work[Any]) -> Ran | None:
    control, began = new_control(deadline=time.time() + _RUN_SECONDS), time.perf_counter()
    piece = work.run(0, work.total, control)
    seconds = time.perf_counter() - began
    if interruption(control) != RUNNING or not (piece.conclusive or piece.count == work.total):
        return None
    control[DEADLINE] += _MERGE_SECONDS
    merger = work.merger()
    merger.add(piece, control)
    result = merger.result("complete", control)
    if interruption(control) != RUNNING:
        return None
    written = to_json(result, inf_nan_mode="null")
    return Ran(piece.to_bytes(), piece.count, piece.conclusive, False, seconds, written)


def _give_up() -> None:
    raise _NotLoaded
