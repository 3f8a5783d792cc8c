"""A job that costs less to solve than to queue is solved by the helper that has just read it.

It is then stored once, finished, before anyone is answered. If it is not done in time, the starts that are done are
stored with it, and the workers go on from there. So the result is the one that they alone would give.
"""

import contextlib
import time
from typing import Any

from pydantic_core import to_json

from gsoccp.compiled.control import RUNNING, interruption, new_control
from gsoccp.compiled.waiting import excused
from gsoccp.work.piece import Piece
from gsoccp.work.running import Work
from gsoccp_worker.solvers.messages import Ran

# For the starts; then for the one under way, which is lost if it takes longer; then for the merge.
_STEP_SECONDS = 0.01


class _NotLoaded(BaseException):
    """Not an `Exception`, so that nothing on its way out of the solver takes it for a failure of its own."""


def run_briefly(work: Work[Any], most_starts: int) -> Ran | None:
    """A search for the first solution counts as one start."""
    if (1 if work.sequential else work.total) > most_starts or work.time_limit < 3 * _STEP_SECONDS:
        return None
    # A worker will meet any fault again, and report it in the job.
    with contextlib.suppress(_NotLoaded, Exception), excused(None, began=_give_up):
        pause, began = time.time() + _STEP_SECONDS, time.perf_counter()
        piece = work.run(0, work.total, control := new_control(deadline=pause + _STEP_SECONDS, pause=pause))
        seconds = time.perf_counter() - began
        if interruption(control) == RUNNING:
            result = _merged(work, piece) if piece.conclusive or piece.count == work.total else None
            return Ran(piece.to_bytes(), piece.count, piece.conclusive, False, seconds, result)
    return None


def _merged(work: Work[Any], piece: Piece) -> bytes | None:
    merger, control = work.merger(), new_control(deadline=time.time() + _STEP_SECONDS)
    merger.add(piece, control)
    result = merger.result("complete", control)
    return to_json(result, inf_nan_mode="null") if interruption(control) == RUNNING else None


def _give_up() -> None:
    raise _NotLoaded
