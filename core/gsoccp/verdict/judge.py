"""The verdict, for every method and for a point from anywhere."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import RUNNING, interruption, new_control
from gsoccp.cones.slopes import new_slopes
from gsoccp.model.maps import new_point
from gsoccp.model.model import Model
from gsoccp.newton.linearization import new_linearization
from gsoccp.newton.matrix import NewtonMatrix
from gsoccp.newton.sizes import SLIGHT, new_sizes
from gsoccp.newton.solvers import DenseSolver, SparseSolver
from gsoccp.schema.lazy import cached_property
from gsoccp.verdict.gate import CONTACT_ERROR, NATURAL, NOT_COUNTED, OR_GAP, RESIDUAL, Gauge, measure_each
from gsoccp.verdict.large import floors
from gsoccp.verdict.standstill import DONE, FACTOR, FINDING, NOT_TRIED, STANDS, Trial, new_trial, try_points
from gsoccp.verdict.turned import turned_distances

# What a method must reach, whatever the tolerance, for the polish to finish in a step or two.
AIM = 1e-8
# Elimination finds the rank for certain, and up to here it costs no more than the sparse methods' set-up.
_LARGEST_DENSE = 120


class Decisions(NamedTuple):
    """A row for each point."""

    x: Floats  # polished, where that gives a solution
    residual: Floats  # of x
    solved: NDArray[np.bool_]
    given_residual: Floats  # of the point as it was given, which counts its distance from x


class Judge:
    """Holds work arrays, so one thread uses it at a time."""

    def __init__(self, model: Model, tolerance: float, criterion: str = "strict") -> None:
        self.model, self.tolerance, cones = model, float(tolerance), model.cones
        self.is_small = model.n <= _LARGEST_DENSE
        self.strict = criterion == "strict" or not model.has_contacts
        rule, least = NATURAL + np.zeros(len(cones.start) - 1, np.int64), np.zeros(model.n)
        if not self.strict:
            rule[cones.contacts()] = NOT_COUNTED
        elif model.affine and not self.is_small:
            least, by_gap = floors(model)
            rule[by_gap] = OR_GAP
        work = new_sizes(model, least), new_slopes(cones.start), new_point(model.maps), np.empty(model.n), rule
        aim = AIM if self.strict else self.tolerance
        self.gauge = Gauge(model.maps, cones, *work, aim, _contact_offset_norm(model), self.strict)

    def measures(self, points: Floats, values: Floats | None = None) -> Floats:
        """A row for each point, with the columns that `verdict.gate` names. `values` gets F and G."""
        measures, values = np.empty((len(points), 3)), np.empty((0, 0)) if values is None else values
        measure_each(self.gauge, np.require(points, float, ("C", "W")), measures, values)
        return measures

    def passes(self, measures: Floats) -> Any:
        """Whether a method has done enough to ask for a decision."""
        return np.maximum(measures[..., RESIDUAL], measures[..., CONTACT_ERROR]) <= self.gauge.tolerance

    def decide(self, points: Floats, control: Floats) -> Decisions:
        return self.examine(points, control)[0]

    def accepts(self, x: Floats) -> bool:
        return bool(self.examine(x[None], new_control(), AIM)[0].given_residual[0] <= self.tolerance)

    def examine(
        self, points: Floats, control: Floats, worst: float = SLIGHT, bias: float = 1.0
    ) -> tuple[Decisions, np.ndarray]:
        """The decisions, and the findings behind them. Points with a backward error above `worst` are not polished."""
        points, findings = np.require(points, float, ("C", "W")), np.zeros(len(points), FINDING)
        gate, x = self.measures(points), points.copy()
        error = gate[:, RESIDUAL].copy()
        if not self.strict:
            findings["cause"] = NOT_TRIED * (error > self.tolerance)
            return Decisions(x, error, error <= self.tolerance, error.copy()), findings
        findings["cause"] = NOT_TRIED * (error > max(worst, self.tolerance))
        if not findings["cause"].all():
            self._try(points, x, findings, control, bias)
        stands, given = findings["cause"] == STANDS, np.maximum(error, np.minimum(findings["distance"], 1))
        # The gate's doubles may round to more than the point deserves, so the polish has the last word.
        given = np.where(stands, np.maximum(findings["error"], np.minimum(findings["distance"], 1)), given)
        given[~stands & (given <= self.tolerance)] = 1.0
        residual = np.where(stands, findings["error"], given)
        if len(self.model.turned):
            given[stands] = np.maximum(given[stands], turned_distances(self.model, points[stands], x[stands]))
        if self.model.has_contacts and stands.any():
            given = np.where(gate[:, CONTACT_ERROR] > self.tolerance, np.maximum(given, gate[:, CONTACT_ERROR]), given)
        return Decisions(x, residual, residual <= self.tolerance, given), findings

    def drift(self, x: Floats, control: Floats) -> Floats:
        """For each variable of a point that is no solution: 1 if refinement keeps it growing, -1 shrinking, else 0."""
        if self.examine(x[None], control, worst=1.0)[1]["cause"][0] in (STANDS, NOT_TRIED):
            return np.zeros(len(x))
        reached, before = np.abs(self._trial.polish.last_x), np.abs(x)
        return 1.0 * (reached / 2 > before) * (before > 0) - (reached < before / 2)

    def newton_matrix(self, x: Floats, control: Floats) -> NewtonMatrix | None:
        """At the solution x, or None if x does not stand still."""
        findings, trial = np.zeros(1, FINDING), self._trial
        self._try(np.array([x], float), np.empty((1, len(x))), findings, control)
        if findings["cause"][0] != STANDS:
            return None
        if self.is_small:
            return NewtonMatrix(trial.polish.line, DenseSolver(trial.system, int(trial.state["rank"][0])))
        if trial.state["plain"][0]:  # accepted without a factorisation
            self._sparse.factor(trial.polish.line, control)
        return NewtonMatrix(trial.polish.line, self._sparse)

    @cached_property
    def _trial(self) -> Trial:
        line = new_linearization(self.model, self.gauge.sizes, self.gauge.slopes)
        return new_trial(self.gauge, line, self.is_small)

    @cached_property
    def _sparse(self) -> SparseSolver:
        return SparseSolver(self.model)

    def _try(self, points: Floats, polished: Floats, findings: np.ndarray, control: Floats, bias: float = 1.0) -> None:
        trial = self._trial
        trial.state["phase"], trial.polish.line.bias[0] = 0, bias
        if self.is_small:
            try_points(trial, points, polished, findings)
            return
        for k in range(len(points)):
            one = points[k : k + 1], polished[k : k + 1], findings[k : k + 1]
            # A point that is plain in turned rows can still be far off in the lesser of the user's two.
            for insist in (True, False) if len(self.model.turned) else (False,):
                trial.state["insist"] = insist
                self._try_sparsely(*one, control)
                if not insist or findings["cause"][k] in (STANDS, NOT_TRIED):
                    break
                findings["cause"][k] = STANDS

    def _try_sparsely(self, point: Floats, polished: Floats, finding: np.ndarray, control: Floats) -> None:
        trial = self._trial
        while (request := try_points(trial, point, polished, finding)) != DONE:
            if interruption(control) != RUNNING:
                finding["cause"], trial.state["phase"] = NOT_TRIED, 0
                return
            if request == FACTOR:
                self._sparse.factor(trial.polish.line, control)
            trial.solution[:] = self._sparse.solve(trial.right_side)


def _contact_offset_norm(model: Model) -> float:
    if not model.has_contacts:
        return -1.0
    if model.provenance.contact_offset_norm is not None:
        return float(model.provenance.contact_offset_norm)
    at_origin = model.maps.offset if model.affine else model.at(np.zeros(model.n)).values
    q = at_origin[: model.n][model.cones.by_row(model.cones.contacts())]
    return math.sqrt(np.square(q[np.isfinite(q)]).sum())
