"""A job as its runner sees it: numbered units that run in any stretches, and a merge that takes them in order."""

import time
from collections.abc import Iterator
from typing import Any, Literal, Protocol, TypeVar

from pydantic import BaseModel

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import CANCELLED, RUNNING, interruption, new_control
from gsoccp.work.piece import Piece

Answer = TypeVar("Answer", bound=BaseModel, covariant=True)

# `running` asks for the answer so far.
Ending = Literal["complete", "running", "time_limit", "cancelled"]


class Merger(Protocol[Answer]):
    def add(self, piece: Piece) -> None:
        """Take the next piece, in order of `first`. A job cut short may leave gaps. Ignored after a conclusive one."""

    def result(self, ending: Ending) -> Answer:
        """The answer from the pieces so far; more may be added afterwards."""


class Work(Protocol[Answer]):
    @property
    def total(self) -> int:
        """How many units there are: starts, or the items of a batch."""

    @property
    def sequential(self) -> bool:
        """Whether a stretch must wait for the one before it, which `run` then gets as `previous`."""

    @property
    def time_limit(self) -> float: ...

    def run(self, first: int, last: int, control: Floats, previous: Piece | None = None) -> Piece:
        """Run units `first` to `last - 1`, or fewer: `control`, a piece's size bound or a conclusion may end it."""

    def merger(self) -> Merger[Answer]: ...


def run_pieces(work: Work[Any], control: Floats) -> Iterator[Piece]:
    """Run a job in this process until it is done or `control` stops it."""
    done, piece = 0, None
    while done < work.total:
        piece = work.run(done, work.total, control, piece)
        yield piece
        done += piece.count
        if piece.conclusive or interruption(control) != RUNNING:
            return


def run_to_end(work: Work[Answer], control: Floats | None = None) -> Answer:
    """The answer of a whole job, under its own time limit unless a `control` is given."""
    if control is None:
        control = new_control(deadline=time.time() + work.time_limit)
    merger, concluded = work.merger(), False
    for piece in run_pieces(work, control):
        merger.add(piece)
        concluded = piece.conclusive
    reason = RUNNING if concluded else interruption(control)
    return merger.result("complete" if reason == RUNNING else "cancelled" if reason == CANCELLED else "time_limit")
