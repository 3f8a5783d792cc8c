"""Folds a search's pieces, in start order, into its result."""

import time
from typing import Any

import numpy as np

from gsoccp.analysis.clusters import FIRST_START, HITS, MERIT, RESIDUAL, Clusters, Members, Table
from gsoccp.analysis.isolation import are_isolated
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import new_control
from gsoccp.methods.auto import Auto, Method
from gsoccp.model.model import Model
from gsoccp.paper.study.diagnostics import diagnose
from gsoccp.schema.numbers import number_rows
from gsoccp.schema.options import Options
from gsoccp.schema.results import Certificate, EndPoint, Result, Solution
from gsoccp.verdict.infeasibility.farkas import prove_infeasible
from gsoccp.verdict.judge import Judge
from gsoccp.work.messages import explain
from gsoccp.work.piece import Piece
from gsoccp.work.running import Ending
from gsoccp.work.tally import Tally

# Clusters are tracked past `max_solutions`, so that the list holds those with the most hits.
_MOST_TRACKED, _MOST_TRACKED_VALUES = 1000, 4_000_000
_POLISHED = 1e-13


class SearchMerger:
    def __init__(self, model: Model, options: Options, judge: Judge, method: Method, auto: Auto) -> None:
        self._model, self._options, self._judge, self._method, self._auto = model, options, judge, method, auto
        capacity = max(options.max_solutions, min(_MOST_TRACKED, _MOST_TRACKED_VALUES // model.n))
        self._solutions = Clusters(judge.court, method.auxiliaries, capacity, solutions=True)
        self._others = Clusters(judge.court, method.auxiliaries, capacity, solutions=False)
        self._tally, self._seconds, self._concluded = Tally(), 0.0, False
        self._proof: Floats | None = None

    def add(self, piece: Piece) -> None:
        if self._concluded or piece.count == 0:
            return
        began, arrays = time.perf_counter(), piece.arrays
        self._concluded, self._proof = piece.conclusive, arrays.get("certificate")
        self._tally.add(piece)
        residual = np.ascontiguousarray(arrays["residual"])
        members = Members(arrays["x"], arrays["auxiliary"], residual, arrays["merit"], arrays["start"])
        self._solutions.add(members, arrays["solved"].nonzero()[0])
        self._others.add(members, (~arrays["solved"]).nonzero()[0])
        self._seconds += time.perf_counter() - began

    def result(self, ending: Ending) -> Result:
        began, model, most = time.perf_counter(), self._model, self._options.max_solutions
        solutions, proof = self._list_solutions(), self._proof
        if not solutions and ending == "complete" and self._method is not self._auto:
            proof = prove_infeasible(model, new_control(deadline=time.time() + self._options.time_limit))
        result = Result(
            outcome="solved" if solutions else "not_found" if proof is None else "infeasible",
            message="",
            variables=model.variables,
            certificate=None if proof is None else Certificate(y_F=proof[0].tolist(), y_G=proof[1].tolist()),
            solutions=solutions,
            end_points=self._list_end_points(),
            more_solutions=self._solutions.overflowed or self._solutions.count > most,
            more_end_points=self._others.overflowed or self._others.count > most,
            zero_is_solution=self._judge.accepts(np.zeros(model.n)) if model.G_is_x else None,
            summary=self._tally.summary(self._seconds + time.perf_counter() - began),
        )
        result.message = explain(result, self._options, ending, model.provenance.notes)
        return result

    def _list_solutions(self) -> list[Solution]:
        if (table := self._solutions.table) is None:
            return []
        order = self._first(-table.facts[: self._solutions.count, HITS])
        points = self._polished(table.points[order], table.facts[order, RESIDUAL])
        isolated = are_isolated(points, table.lengths[order], self._judge, self._auto)
        where = self._model.provenance.velocities
        return [
            Solution(**fields, isolated=alone, v=None if where is None else fields["x"][where])
            for fields, alone in zip(self._describe(points, table, order, solved=True), isolated, strict=True)
        ]

    def _list_end_points(self) -> list[EndPoint]:
        if (table := self._others.table) is None:
            return []
        order = self._first(table.facts[: self._others.count, RESIDUAL])
        return [EndPoint(**fields) for fields in self._describe(table.points[order], table, order, solved=False)]

    def _first(self, keys: Floats) -> Integers:
        return keys.argsort(kind="stable")[: self._options.max_solutions]

    def _polished(self, points: Floats, residual: Floats) -> Floats:
        """A formulation's own solution may only just pass. `auto` has polished its own."""
        rough = (residual > _POLISHED).nonzero()[0]
        if len(rough) and self._options.refine and self._method is not self._auto:
            refined, _, taken = self._auto.refine_nearby(points[rough], new_control())
            points[rough[taken]] = refined[taken]
        return points

    def _describe(self, points: Floats, table: Table, order: Integers, solved: bool) -> list[dict[str, Any]]:
        auxiliary, described = table.auxiliary[order], self._judge.describe(points)
        rows = zip(described, *map(number_rows, (points, auxiliary, table.facts[order])), strict=True)
        for fields, x, extra, facts in rows:
            fields["x"], fields["merit"], fields["auxiliary"] = x, facts[MERIT], self._method.name_auxiliary(extra)
            fields["hits"], fields["first_start"] = facts[HITS], facts[FIRST_START]
        if self._options.diagnostics:
            for fields, point, others in zip(described, points, auxiliary, strict=True):
                fields["diagnostics"] = diagnose(self._model, self._options.formulation, point, others, solved)
        return described
