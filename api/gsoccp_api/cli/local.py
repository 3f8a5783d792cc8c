"""Solving in this process."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from gsoccp import intake
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import CANCEL, PAUSE, new_control
from gsoccp.schema.batch import Item
from gsoccp.warmup import warm_up
from gsoccp.work.batch import read_items
from gsoccp.work.piece import Piece
from gsoccp.work.running import Merger, Work, run_to_end
from gsoccp.work.runs import read_runs
from gsoccp_api.cli.interruption import Interruption
from gsoccp_api.cli.task import Outcome, ShowProgress, TakeRuns, Task

_REPORT_SECONDS = 0.2


@dataclass
class _Watched:
    """A work that pauses often, to report its progress and hand over its runs or items."""

    work: Work[Any]
    is_batch: bool
    show: ShowProgress
    take_runs: TakeRuns | None
    items: list[Item] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.total, self.sequential, self.time_limit = self.work.total, self.work.sequential, self.work.time_limit

    def run(self, first: int, last: int, control: Floats, previous: Piece | None = None) -> Piece:
        self.show("Solving", first, self.total)
        control[PAUSE] = time.time() + _REPORT_SECONDS
        piece = self.work.run(first, last, control, previous)
        if self.is_batch:
            self.items += read_items(piece, first, last)
        elif self.take_runs:
            self.take_runs(read_runs(piece, first, last))
        return piece

    def merger(self) -> Merger[Any]:
        return self.work.merger()


def solve_here(task: Task, show: ShowProgress, take_runs: TakeRuns | None, interruption: Interruption) -> Outcome:
    if task.kind == "file":
        submission = intake.accept_file(task.body, task.options)
    else:
        submission = intake.accept(task.kind, task.body)
    work = _Watched(intake.open_work(submission.kind, submission.payload), task.kind == "batch", show, take_runs)
    warm_up(lambda notice: print(notice, file=sys.stderr))
    control = new_control(deadline=time.time() + work.time_limit)
    # Python handles signals on the main thread only, and only between its own steps, so kernels run on another.
    with interruption.stopping(lambda: control.put(CANCEL, 1)), ThreadPoolExecutor(1) as thread:
        return Outcome(thread.submit(run_to_end, work, control).result(), work.items)
