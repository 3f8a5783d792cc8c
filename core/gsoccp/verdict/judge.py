"""The verdict, for every method and for a point from anywhere."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import COULOMB, INTERVAL
from gsoccp.cones.violations import measure_violations
from gsoccp.model.maps import new_point
from gsoccp.model.model import Model
from gsoccp.schema.numbers import number, number_rows
from gsoccp.schema.results import ContactReport, Verdict
from gsoccp.verdict.residual import CONTACT_ERROR, RESIDUAL, WORST_BLOCK, Court, measure_each
from gsoccp.verdict.yardstick import AT_ORIGIN, SIZE, new_yardstick

_CONTACT_STATES = np.array(["open", "sticking", "sliding"], object)


class Decisions(NamedTuple):
    """A row for each point."""

    x: Floats  # polished, where it is a solution
    residual: Floats
    solved: NDArray[np.bool_]


class Judge:
    """Holds work arrays, so one thread uses it at a time."""

    def __init__(self, model: Model, tolerance: float) -> None:
        self.model, self.tolerance = model, tolerance
        stick = new_yardstick(model.maps, model.cones)
        offset_norm = _contact_offset_norm(model, stick.by_row[AT_ORIGIN]) if model.has_contacts else -1.0
        self.court = Court(model.maps, model.cones, stick, new_point(model.maps), float(tolerance), offset_norm)

    def measures(self, points: Floats) -> Floats:
        """A row for each point, with the columns that `verdict.residual` names."""
        return self._measure(points, 0)[0]

    def decide(self, points: Floats, control: Floats) -> Decisions:
        measures = self.measures(points)
        return Decisions(points.copy(), measures[:, RESIDUAL].copy(), self.passes(measures))

    def passes(self, measures: Floats) -> Any:
        return np.maximum(measures[..., RESIDUAL], measures[..., CONTACT_ERROR]) <= self.tolerance

    def residual(self, x: Floats) -> float:
        return float(self.measures(x[None])[0, RESIDUAL])

    def accepts(self, x: Floats) -> bool:
        return bool(self.passes(self.measures(x[None])[0]))

    def verdict(self, x: Floats) -> Verdict:
        return Verdict(solved=self.accepts(x), **self.describe(x[None])[0])

    def describe(self, points: Floats) -> list[dict[str, Any]]:
        """The fields of `JudgedPoint` for each point."""
        measures, values = self._measure(points, len(points))
        violations = np.empty((len(points), 3))
        measure_violations(self.model.cones, values, violations)
        violations[~np.isfinite(measures[:, RESIDUAL])] = math.nan
        F, G = map(number_rows, self.model.user_values(values))
        names = {block: self._block_name(int(block)) for block in set(measures[:, WORST_BLOCK].tolist()) if block >= 0}
        described = [
            {
                "residual": residual,
                "worst_block": names.get(worst),
                "violations": {"G": outside[0], "F": outside[1], "complementarity": outside[2]},
                "F": F[k],
                "G": G[k],
            }
            for k, ((residual, _, worst), outside) in enumerate(
                zip(*map(number_rows, (measures, violations)), strict=True)
            )
        ]
        if self.court.contact_offset_norm >= 0:
            for k in np.flatnonzero(measures[:, WORST_BLOCK] >= 0):
                described[k]["contact"] = self._contact_report(points[k], measures[k, CONTACT_ERROR])
        return described

    def _measure(self, points: Floats, with_values: int) -> tuple[Floats, Floats]:
        measures, values = np.empty((len(points), 3)), np.empty((with_values, 2 * self.model.n))
        measure_each(self.court, np.require(points, float, ("C", "W")), measures, values)
        return measures, values

    def _block_name(self, block: int) -> str:
        model = self.model
        rows = model.user_rows[model.cones.start[block] : model.cones.start[block + 1]]
        entry = int(model.entries[block])
        place = f"row {rows[0] + 1}" if model.cones.kind[block] == INTERVAL else f"rows {rows[0] + 1} to {rows[-1] + 1}"
        return f"cones[{entry}] ({model.entry_types[entry]}), {place}"

    def _contact_report(self, x: Floats, error: float) -> ContactReport:
        """Open: no force. Sliding: a force, and a tangential velocity that the tolerance can tell from 0."""
        self.measures(x[None])
        cones, n = self.model.cones, self.model.n
        heads = cones.start[:-1].astype(np.int64)
        felt = np.abs(self.court.point.values) > self.tolerance * self.court.stick.by_row[SIZE]
        pressed = felt[n + heads]
        felt[heads] = False
        states = pressed * (1 + np.logical_or.reduceat(felt[:n], heads))
        return ContactReport(error=number(error), states=_CONTACT_STATES[states[cones.kind == COULOMB]].tolist())


def _contact_offset_norm(model: Model, at_origin: Floats) -> float:
    if model.provenance.contact_offset_norm is not None:
        return float(model.provenance.contact_offset_norm)
    q = at_origin[: model.n][(model.cones.kind == COULOMB).repeat(np.diff(model.cones.start))]
    return float(np.linalg.norm(q[np.isfinite(q)]))
