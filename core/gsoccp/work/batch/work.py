"""A batch as a `Work` whose units are its items. Each item is a whole solve, and gives what it would give alone."""

import math
from functools import cached_property

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import PAUSE, RUNNING, interruption, now
from gsoccp.paper.method import check_applicable
from gsoccp.schema.batch import Item
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.options import Options
from gsoccp.schema.problem import Problem
from gsoccp.schema.requests import BatchRequest
from gsoccp.schema.results import Result
from gsoccp.work.batch.items import Stretch, Tally, read_items
from gsoccp.work.batch.sources import ParameterSweep, ProblemList
from gsoccp.work.piece import Piece
from gsoccp.work.running import run_here
from gsoccp.work.search import Search


class Batch:
    def __init__(self, request: BatchRequest) -> None:
        self._source: ProblemList | ParameterSweep
        if request.problem is not None and request.parameter_sets is not None:
            self._source = ParameterSweep(request.problem, request.parameter_sets)
        else:
            self._source = ProblemList(request.problems or [])
        self._request, self._given = request, request.options
        self._resolved: dict[tuple[int, bool], Options] = {}
        self.total = self._source.total
        self.sequential = request.warm_start
        self.time_limit = request.options.time_limit

    def check(self) -> None:
        """Raise for the first bad item, before any is solved."""
        self._source.check()
        for index, problem in enumerate(self._source.problems):
            try:
                self._options_for(problem)
                unusual = any(block.type in ("box", "coulomb") for block in problem.cones or ())
                if unusual and self._given.formulation != "auto":
                    check_applicable(self._source.model(index), self._given.formulation)
            except InvalidInput as error:
                raise self._source.blame(index, error) from None

    @cached_property
    def options(self) -> Options:
        """The values in force; None for those that differ from item to item."""
        first, *others = (self._options_for(problem) for problem in self._source.problems)
        if self.sequential:
            others.append(self._warm_options(self._source.problem(0), np.zeros(self._source.problem(0).n)))
        names = ("stop", "keep_points", "auxiliary_start", "prove")
        varied = [name for name in names if any(getattr(other, name) != getattr(first, name) for other in others)]
        return first.model_copy(update=dict.fromkeys(varied))

    def run(self, first: int, last: int, control: Floats, previous: Piece | None = None) -> Piece:
        stretch, latest = Stretch(first), previous.arrays.get("latest") if previous else None
        for index in range(first, last):
            start = latest if latest is not None and len(latest) == self._source.problem(index).n else None
            result = self._solve(index, start, control)
            stretch.add(result, self._parameters(index))
            if self.sequential and result.solutions:
                latest = _solution_to_follow(result, warm=start is not None)
            if stretch.full or interruption(control) != RUNNING or now() >= control[PAUSE]:
                break
        return stretch.piece(latest)

    def merger(self, max_solutions: int | None = None) -> Tally:
        return Tally(self.total)

    @cached_property
    def _defaults(self) -> dict[str, float]:
        """Of each parameter that some set gives; one without a default is given by all."""
        declared = self._source.problem(0).parameters
        return {name: declared.get(name, 0.0) for values in self._request.parameter_sets or () for name in values}

    def _parameters(self, index: int) -> dict[str, float] | None:
        sets = self._request.parameter_sets
        return None if sets is None else self._defaults | sets[index]

    def _solve(self, index: int, start: Floats | None, control: Floats) -> Result:
        problem = self._source.problem(index)
        try:
            options = self._options_for(problem) if start is None else self._warm_options(problem, start)
            search = Search(self._source.model(index), options)
        except InvalidInput as error:
            raise self._source.blame(index, error) from None
        # A pause falls between items: within one it would only cut the starts into stretches of one.
        pause, control[PAUSE] = control[PAUSE], math.inf
        try:
            return run_here(search, control)
        finally:
            control[PAUSE] = min(pause, control[PAUSE])

    def _options_for(self, problem: Problem) -> Options:
        key = (problem.n, problem.has_contacts)
        if key not in self._resolved:
            self._resolved[key] = self._given.resolved(*key)
        return self._resolved[key]

    def _warm_options(self, problem: Problem, start: Floats) -> Options:
        return self._given.model_copy(update={"x0": start}).resolved(problem.n, problem.has_contacts)


def _solution_to_follow(result: Result, warm: bool) -> Floats:
    """The one that the warm start led to, so that a sweep stays on its branch; else the one listed first."""
    continued = (solution for solution in result.solutions if warm and solution.first_start == 0)
    return np.array(next(continued, result.solutions[0]).x, np.float64)


class Collected:
    """A batch that keeps its items as it runs."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.total, self.sequential, self.time_limit = batch.total, batch.sequential, batch.time_limit
        self.items: list[Item] = []

    def run(self, first: int, last: int, control: Floats, previous: Piece | None = None) -> Piece:
        piece = self._batch.run(first, last, control, previous)
        self.items += read_items(piece, first, last)
        return piece

    def merger(self, max_solutions: int | None = None) -> Tally:
        return self._batch.merger()
