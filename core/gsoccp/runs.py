"""The record of a stretch of starts: the arrays that a method fills, which a piece then stores."""

from typing import NamedTuple, get_args

import numpy as np

from gsoccp.arrays import Floats, Integers
from gsoccp.piece import Piece
from gsoccp.schema.numbers import number, numbers
from gsoccp.schema.results import Run, StopReason

STOP_REASONS: tuple[StopReason, ...] = get_args(StopReason)


class Ends(NamedTuple):
    """Where a method's starts ended, a row each."""

    x: Floats
    auxiliary: Floats  # the formulation's other variables; `auto` has none
    merit: Floats
    stop_reason: Integers
    counters: Integers

    @classmethod
    def allocate(cls, count: int, n: int, auxiliaries: int = 0) -> "Ends":
        reasons, counters = np.zeros(count, np.int64), np.zeros((count, 4), np.int64)
        return cls(np.zeros((count, n)), np.zeros((count, auxiliaries)), np.zeros(count), reasons, counters)

    def rows(self, first: int, last: int) -> "Ends":
        return Ends._make(array[first:last] for array in self)


def read_runs(piece: Piece, first: int, last: int) -> list[Run]:
    """The piece's runs among units `first` to `last - 1` of the job."""
    arrays, runs = piece.arrays, []
    kept = "x0" in arrays
    for row in range(max(first - piece.first, 0), min(last - piece.first, piece.count)):
        iterations, function_evaluations, inner_iterations, matvecs = arrays["counters"][row].tolist()
        run = Run(
            start=int(arrays["start"][row]),
            x0=numbers(arrays["x0"][row]) if kept else None,
            x=numbers(arrays["raw_x" if "raw_x" in arrays else "x"][row]) if kept else None,
            merit=number(arrays["merit"][row]),
            residual=number(arrays["raw_residual"][row]),
            solved=bool(arrays["solved"][row]),
            refined=bool(arrays["refined"][row]),
            stop_reason=STOP_REASONS[arrays["stop_reason"][row]],
            iterations=iterations,
            function_evaluations=function_evaluations,
            inner_iterations=inner_iterations,
            matvecs=matvecs,
        )
        runs.append(run)
    return runs
