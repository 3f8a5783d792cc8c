"""Which derivatives of a solution exist, entry by entry, and what they are.

On a linear piece, dx solves N dx = -dΦ/dp. An entry has no derivative if N's null space moves it: it is not unique.
Nor has it one if the pieces disagree, or if it depends on equations that cannot all be kept, where the solution jumps.
"""

from typing import NamedTuple

import numpy as np

from gsoccp.analysis.naming import series
from gsoccp.analysis.sensitivity.least_squares import LeastSquares
from gsoccp.analysis.sensitivity.pieces import Piece, linear_pieces
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import RUNNING, interruption
from gsoccp.model.quantities import Report
from gsoccp.newton.matrix import NewtonMatrix
from gsoccp.schema.numbers import numbers
from gsoccp.schema.results import ModelWarning, Sensitivity
from gsoccp.verdict.judge import Judge

# In equilibrated units, as shares of the largest entry: what counts as a change, and what is only rounding.
_CHANGE, _ROUNDING = 1e-7, 1e-15
# What a solve may leave of its right side.
_ACCURATE = 1e-11


class _Solved(NamedTuple):
    """A row for each variable and then each reported definition; a column for each parameter."""

    slopes: Floats
    size: Floats  # what an entry is small against
    free: np.ndarray  # by row
    broken: np.ndarray


class Sensitivities:
    """Differentiates one solution after another, and gathers what has no derivative."""

    def __init__(self, judge: Judge, parameters: list[str], report: Report) -> None:
        self._judge, self._model, self._report = judge, (model := judge.model), report
        self._parameters = list(dict.fromkeys(model.quantities.parameters(parameters)))
        self._definitions = model.quantities.reported(report)
        self._free = np.zeros(model.n + len(self._definitions), bool)
        self._kinked = np.zeros((len(self._free), len(self._parameters)), bool)
        self._missed = False

    def at(self, x: Floats, control: Floats) -> dict[str, Sensitivity] | None:
        """None if `control` stops the work, or if no exact solution lies beside one of a loose criterion."""
        if interruption(control) != RUNNING or (newton := self._judge.newton_matrix(x, control)) is None:
            self._missed = True
            return None
        with np.errstate(all="ignore"):
            pieces = linear_pieces(self._model, newton, self._parameters, self._report)
            regular = _solve_regular(pieces[0], newton) if len(pieces) == 1 else None
            first, *others = [regular] if regular else (_solve(piece, len(x)) for piece in pieces)
            free, kinked = first.free, first.broken | ~np.isfinite(first.slopes)
            for other in others:
                free = free | other.free
                kinked |= other.broken | ~(np.abs(other.slopes - first.slopes) <= _CHANGE * (first.size + other.size))
            slopes = np.where(np.abs(first.slopes) > _ROUNDING * first.size, first.slopes, 0.0)
        slopes[: len(x)] *= newton.lengths[:, None]
        slopes[kinked | free[:, None]] = np.nan
        self._free |= free
        self._kinked |= kinked & ~free[:, None]
        return {name: self._named(column) for name, column in zip(self._parameters, slopes.T, strict=True)}

    def warnings(self) -> list[ModelWarning]:
        every, found = np.array([*self._model.labels.variables, *self._definitions], object), []
        if names := every[self._free].tolist():
            cause = "other solutions next to this one give other values, or it is a multiple root"
            found.append((names, f"No derivative exists for {series(names)}: {cause}."))
        for parameter, kinked in zip(self._parameters, self._kinked.T, strict=True):
            if names := every[kinked].tolist():
                cause = "the solution is at a kink, where it changes differently as that rises and as it falls"
                found.append((names, f"No derivative by {parameter} exists for {series(names)}: {cause}."))
        if self._missed:
            cause = "time ran out, or they are too inexact to be differentiated"
            found.append(([], f"Some solutions have no `sensitivities`: {cause}."))
        return [ModelWarning(code="no_sensitivity", message=message, names=names) for names, message in found]

    def _named(self, slopes: Floats) -> Sensitivity:
        listed, n = numbers(slopes), self._model.n
        values = {name: listed[place] for name, place in self._model.labels.index.items()}
        values.update(zip(self._definitions, listed[n:], strict=True))
        return Sensitivity(x=listed[:n], values=values or None)


def _solve_regular(piece: Piece, newton: NewtonMatrix) -> _Solved | None:
    """With the verdict's own factors, if they show that every derivative exists."""
    if not np.isfinite(piece.by_parameter).all() or newton.free_direction().any():
        return None
    solved = [newton.solve(-column) for column in piece.by_parameter.T]
    if not all(left <= _ACCURATE for _, left in solved):
        return None
    steps = np.array([step / newton.lengths for step, _ in solved]).T
    slopes = np.vstack([steps, piece.definitions @ steps + piece.definitions_by_parameter])
    terms = np.vstack([np.ones(steps.shape), abs(piece.definitions) @ np.ones(steps.shape)]) * np.abs(steps).max(axis=0)
    return _Solved(slopes, terms, np.zeros(len(slopes), bool), np.zeros(slopes.shape, bool))


def _solve(piece: Piece, n: int) -> _Solved:
    system, undefined = LeastSquares(piece.matrix), ~np.isfinite(piece.by_parameter)
    steps, left = system.solve(np.where(undefined, 0.0, -piece.by_parameter))
    largest = np.maximum(np.abs(steps / system.unit[:, None]).max(axis=0), np.abs(left).max(axis=0))
    unmet = undefined | (np.abs(left) > _CHANGE * largest)
    # The first column changes no equation, and so shows the null space alone.
    moves = system.respond(np.hstack([np.zeros((len(unmet), 1)), unmet]))[:n]
    unit = np.append(system.unit[:n], abs(piece.definitions) @ system.unit[:n])[:, None]
    moved = np.abs(np.vstack([moves, piece.definitions @ moves])) > _CHANGE * unit
    slopes = np.vstack([steps[:n], piece.definitions @ steps[:n] + piece.definitions_by_parameter])
    size = unit * largest + np.vstack([np.zeros(steps[:n].shape), np.abs(piece.definitions_by_parameter)])
    return _Solved(slopes, size, moved[:, 0], moved[:, 1:])
