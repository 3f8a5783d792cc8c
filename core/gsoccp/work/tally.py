"""A job's runs, as the documents that a caller reads and as their summary.

Sums go in start order, so they do not depend on how the job was split.
"""

import math
from typing import get_args

import numpy as np

from gsoccp.schema.answer import number, numbers
from gsoccp.schema.options import Formulation
from gsoccp.schema.results import Run, Spread, StopReason, Summary
from gsoccp.work.piece import Piece

_SPREADS = ("iterations", "function_evaluations", "inner_iterations", "matvecs", "merit")


class Tally:
    def __init__(self) -> None:
        self.starts, self.solved, self.refined, self.seconds = 0, 0, 0, 0.0
        self.reasons = np.zeros(len(STOP_REASONS), np.int64)
        self._least, self._most = np.full((2, len(_SPREADS)), math.nan)
        self._sums, self._counts = np.zeros((2, len(_SPREADS)))

    def add(self, piece: Piece) -> None:
        arrays = piece.arrays
        self.starts += piece.count
        self.solved += int(np.count_nonzero(arrays["solved"]))
        self.refined += int(np.count_nonzero(arrays["refined"]))
        self.seconds += piece.seconds
        self.reasons += np.bincount(arrays["stop_reason"], minlength=len(STOP_REASONS))
        values = np.empty((len(_SPREADS), piece.count))
        values[:-1], values[-1] = arrays["counters"].T, arrays["merit"]
        unknown = ~np.isfinite(values)
        values[unknown] = math.nan
        self._least = np.fmin(self._least, np.fmin.reduce(values, axis=1))
        self._most = np.fmax(self._most, np.fmax.reduce(values, axis=1))
        self._counts += piece.count - unknown.sum(axis=1)
        values[unknown] = 0
        with np.errstate(over="ignore"):
            values[:, 0] += self._sums
            self._sums = values.cumsum(axis=1)[:, -1]

    def summary(self, merge_seconds: float) -> Summary:
        columns = zip(_SPREADS, *(a.tolist() for a in (self._least, self._sums, self._counts, self._most)), strict=True)
        spreads = {
            name: Spread(min=number(least), mean=number(total / count) if count else None, max=number(most))
            for name, least, total, count, most in columns
        }
        return Summary(
            starts=self.starts,
            solved=self.solved,
            refined=self.refined,
            stop_reasons={
                name: count for name, count in zip(STOP_REASONS, self.reasons.tolist(), strict=True) if count
            },
            solve_seconds=self.seconds + merge_seconds,
            **spreads,
        )


STOP_REASONS: tuple[StopReason, ...] = get_args(StopReason)


def read_runs(piece: Piece, first: int, last: int, formulation: str | None = None) -> list[Run]:
    """The piece's runs among units `first` to `last - 1` of the job.

    A comparison's piece names its formulation, unless the first release stored it: then the caller may.
    """
    if "counters" not in piece.arrays:  # a part of the exhaustive search, which has no starts
        return []
    if "formulation" in piece.arrays:
        formulation = get_args(Formulation)[piece.arrays["formulation"][0]]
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
            formulation=formulation,
        )
        runs.append(run)
    return runs
