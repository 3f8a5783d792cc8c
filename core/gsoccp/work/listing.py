"""From clusters of points to a result's lists. The work goes in parts, so that a merge can stop between them."""

from collections.abc import Iterator
from typing import Any

from gsoccp.analysis.clusters import FIRST_START, HITS, MERIT, RESIDUAL, Clusters, Table
from gsoccp.analysis.isolation import are_isolated
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import RUNNING, interruption
from gsoccp.methods.auto import Auto, Method
from gsoccp.model.model import Model
from gsoccp.paper.study.diagnostics import diagnose
from gsoccp.schema.numbers import number_rows
from gsoccp.schema.options import Options
from gsoccp.schema.results import EndPoint, Solution
from gsoccp.verdict.judge import Judge

# A part takes about a twentieth of a second, unless it is a single large point.
_POINTS_IN_A_PART, _VALUES_IN_A_PART = 200, 10_000


class Listing:
    def __init__(self, model: Model, options: Options, judge: Judge, method: Method, auto: Auto) -> None:
        self._model, self._options, self._judge, self._method, self._auto = model, options, judge, method, auto
        # What a listed point counts against the limit on listed values.
        self.width = model.n * (1 + len(options.sensitivity or ()))

    def solutions(self, clusters: Clusters, most: int, control: Floats) -> tuple[list[Solution], bool]:
        """Those with the most hits, and whether any are left out."""
        if (table := clusters.table) is None:
            return [], False
        listed, where = [], self._model.provenance.velocities
        for rows in self._parts(-table.facts[: clusters.count, HITS], most, control):
            isolated = are_isolated(table.points[rows], table.lengths[rows], self._judge, self._auto)
            for fields, alone in zip(self._describe(table, rows, True, control), isolated, strict=True):
                listed.append(Solution(**fields, isolated=alone, v=None if where is None else fields["x"][where]))
        return listed, clusters.overflowed or len(listed) < clusters.count

    def end_points(self, clusters: Clusters, most: int, control: Floats) -> tuple[list[EndPoint], bool]:
        """Those with the least residuals, and whether any are left out."""
        if (table := clusters.table) is None:
            return [], False
        parts = self._parts(table.facts[: clusters.count, RESIDUAL], most, control)
        listed = [EndPoint(**fields) for rows in parts for fields in self._describe(table, rows, False, control)]
        return listed, clusters.overflowed or len(listed) < clusters.count

    def _parts(self, keys: Floats, most: int, control: Floats) -> Iterator[Integers]:
        """The rows with the least keys. The first part is always given."""
        order = keys.argsort(kind="stable")[:most]
        size = max(1, min(_POINTS_IN_A_PART, _VALUES_IN_A_PART // self.width))
        for first in range(0, len(order), size):
            if first and interruption(control) != RUNNING:
                return
            yield order[first : first + size]

    def _describe(self, table: Table, rows: Integers, solved: bool, control: Floats) -> list[dict[str, Any]]:
        points, auxiliary = table.points[rows], table.auxiliary[rows]
        described = self._judge.describe(points)
        columns = zip(described, *map(number_rows, (points, auxiliary, table.facts[rows])), strict=True)
        for fields, x, extra, facts in columns:
            fields["x"], fields["merit"], fields["auxiliary"] = x, facts[MERIT], self._method.name_auxiliary(extra)
            fields["hits"], fields["first_start"] = facts[HITS], facts[FIRST_START]
        if self._options.diagnostics:
            for fields, point, others in zip(described, points, auxiliary, strict=True):
                fields["diagnostics"] = diagnose(self._model, self._options.formulation, point, others, solved)
                if interruption(control) != RUNNING:
                    break
        return described
