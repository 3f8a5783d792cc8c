"""The summary of a job's runs. Sums go in start order, so they do not depend on how the job was split."""

import math

import numpy as np

from gsoccp.schema.numbers import number
from gsoccp.schema.results import Spread, Summary
from gsoccp.work.piece import Piece
from gsoccp.work.runs import STOP_REASONS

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
