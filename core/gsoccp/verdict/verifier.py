"""The verdict, for every method and for a point from anywhere. Read `rule` first, and `limits` last."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gsoccp.arithmetic.doubles import SQRT_EPS
from gsoccp.compiled.arrays import Flags, Floats, Integers
from gsoccp.compiled.control import RUNNING, interruption, new_control
from gsoccp.compiled.waiting import importing
from gsoccp.expressions.linearity import is_linear_along
from gsoccp.model.model import Model
from gsoccp.newton.constants import FAR_FROM_DATA, MAX_RELATIVE_PERTURBATION, METHOD_TOLERANCE, ROUNDING
from gsoccp.newton.matrix import NewtonMatrix
from gsoccp.schema.lazy import cached_property
from gsoccp.verdict import rule
from gsoccp.verdict.infeasibility.farkas import least_relaxation
from gsoccp.verdict.residual import CONTACT_ERROR, RESIDUAL, measure_each, new_precheck
from gsoccp.verdict.singular import new_tolerances

if TYPE_CHECKING:
    from gsoccp.verdict.limits import HighPrecision, Limit


class Decisions(NamedTuple):
    """A row for each point."""

    x: Floats  # refined, where that gives a solution
    residual: Floats  # of x
    solved: Flags
    regular: Flags
    given_residual: Floats  # of the point as it was given, which counts its distance from x


class Verifier:
    """Holds work arrays, so one thread uses it at a time."""

    def __init__(self, model: Model, tolerance: float, criterion: str = "strict") -> None:
        self.model, self.tolerance = model, float(tolerance)
        self.strict = criterion == "strict" or not model.has_contacts
        self.precheck = new_precheck(model, METHOD_TOLERANCE if self.strict else self.tolerance, self.strict)
        self._tolerances = new_tolerances(model.cones, self.precheck.scales)
        self._relaxation: Floats | None = None
        self._has_sought_relaxation = False
        self.points_in_high_precision = 0  # so far; each costs as much as many iterations of a method

    def note_new_offset(self, contact_offset_norm: float) -> None:
        """After F's offset has been changed in place. A new matrix needs a new verifier."""
        self.precheck.contact_offset_norm[0] = contact_offset_norm
        self._relaxation, self._has_sought_relaxation = None, False

    def measures(self, points: Floats, values: Floats | None = None, by_gap: bool = False) -> Floats:
        """A row for each point, with the columns that `verdict.residual` names. `values` gets F and G."""
        measures, values = np.empty((len(points), 3)), np.empty((0, 0)) if values is None else values
        check = self.precheck._replace(by_gap=self._tolerances.by_gap) if by_gap else self.precheck
        measure_each(check, np.require(points, float, ("C", "W")), measures, values)
        return measures

    def passes(self, measures: Floats) -> Any:
        """Whether a method has done enough to ask for a decision."""
        return np.maximum(measures[..., RESIDUAL], measures[..., CONTACT_ERROR]) <= self.precheck.tolerance

    def decide(self, points: Floats, control: Floats) -> Decisions:
        return self.examine(points, control)[0]

    def accepts(self, x: Floats) -> bool:
        return bool(self.examine(x[None], new_control(), METHOD_TOLERANCE)[0].given_residual[0] <= self.tolerance)

    def examine(
        self, points: Floats, control: Floats, worst: float = MAX_RELATIVE_PERTURBATION, tie_break: float = 1.0
    ) -> tuple[Decisions, np.ndarray]:
        """The decisions, and the findings behind them. Points with a backward error above `worst` are not refined."""
        points = np.require(points, float, ("C", "W"))
        if not self.strict:
            findings, error = np.zeros(len(points), rule.FINDING), self.measures(points)[:, RESIDUAL].copy()
            findings["status"] = np.where(error <= self.tolerance, rule.SINGULAR, rule.NOT_TRIED)
            return Decisions(points.copy(), error, error <= self.tolerance, error < 0, error.copy()), findings
        refined, findings = self.apply_rule(points, control, max(worst, self.tolerance), tie_break)
        status, residual = findings["status"], findings["residual"].copy()
        passed = status <= rule.SINGULAR
        # A point that is rejected for any reason has a residual above the tolerance.
        residual[~passed & (residual <= self.tolerance)] = 1.0
        given = np.where(passed, np.maximum(residual, np.minimum(findings["distance"], 1)), residual)
        if self.model.has_contacts and passed.any():
            siconos = self.measures(points)[:, CONTACT_ERROR]
            given = np.where(siconos > self.tolerance, np.maximum(given, siconos), given)
        x = np.where(passed[:, None], refined, points)
        return Decisions(x, residual, residual <= self.tolerance, status == rule.REGULAR, given), findings

    def apply_rule(self, points: Floats, control: Floats, worst: float, tie_break: float) -> tuple[Floats, np.ndarray]:
        """The refined points, and a finding for each."""
        refined, findings, work = points.copy(), np.zeros(len(points), rule.FINDING), self.workspace
        work.state.at.tie_break[:] = tie_break
        self._factorization.run(rule.examine_each, control, work, points, refined, findings, worst)
        work.state.at.tie_break[:] = 1.0
        status = findings["status"]
        for k in (((status > rule.SINGULAR) | findings["is_suspect"]) & (status < rule.NOT_TRIED)).nonzero()[0]:
            self._settle(points[k : k + 1], refined[k : k + 1], findings[k : k + 1], control)
        return refined, findings

    def newton_matrix(self, x: Floats) -> NewtonMatrix:
        return NewtonMatrix(self.workspace.state.at, self._factorization, x)

    @cached_property
    def workspace(self) -> rule.Workspace:
        work, self._factorization = rule.new_workspace(self.model, self.precheck, self._tolerances, self.tolerance)
        return work

    @cached_property
    def _high_precision(self) -> "HighPrecision":
        with importing:
            from gsoccp.verdict.limits import HighPrecision
        return HighPrecision(self.model)

    def _settle(self, given: Floats, refined: Floats, findings: np.ndarray, control: Floats) -> None:
        """Decide one point that doubles have left open."""
        finding, matrix = findings[0], self.newton_matrix(refined[0])
        if finding["is_suspect"] and self._looks_infeasible(matrix, control):
            finding["status"] = rule.INFEASIBLE
        elif finding["status"] == rule.NONLINEAR and self._is_linear_along_null_space(matrix):
            finding["status"] = rule.SINGULAR
        elif finding["status"] != rule.SINGULAR:
            self.points_in_high_precision += 1
            try:
                limit = self._high_precision.limit(matrix, control)
            except rule.NoSolution as failure:
                finding["status"], finding["index"] = failure.args
                return
            refined[0] = limit.x
            self._factorization.run(rule.examine_each, control, self.workspace, given, refined, findings, 0.0)
            if finding["status"] < rule.NOT_TRIED:
                finding["status"] = rule.SINGULAR if self._holds_against_data(limit) else rule.SET_BY_ROUNDING
                finding["index"] = np.abs(limit.x / matrix.data_scales).argmax()

    def _looks_infeasible(self, matrix: NewtonMatrix, control: Floats) -> bool:
        """Whether the affine rows cannot hold to within rounding, at the magnitudes that the data give them."""
        if not self._has_sought_relaxation:
            self._relaxation = least_relaxation(self.model, control)
            self._has_sought_relaxation = interruption(control) == RUNNING
        if (weights := self._relaxation) is None:
            return not self._has_sought_relaxation
        # If the weights are right, the errors of every point add up to 1. Those of this point may refute them.
        return bool(ROUNDING * (weights @ matrix.data_terms) < 1 < 2 * (weights @ matrix.errors))

    def _is_linear_along_null_space(self, matrix: NewtonMatrix) -> bool:
        """Whether every row that binds is. Then the point is no limit."""
        binding = matrix.active | (np.abs(matrix.values) <= ROUNDING * matrix.magnitudes)
        tape, nodes, direction = self.model.maps.tape, self.precheck.point.nodes, matrix.null_direction()
        is_found = bool(np.isfinite(direction).all())
        return is_found and is_linear_along(tape, nodes, binding, direction, SQRT_EPS * matrix.scales)

    def _holds_against_data(self, limit: "Limit") -> bool:
        """With the limit just examined. Only the rows that a null space touches answer to the data."""
        at, scales, n = self.workspace.state.at, self.precheck.scales, self.model.n
        jacobian = abs(self.model.jacobian(at.precise.point))
        touched = (at.active & ((limit.leftover > 0) | (jacobian @ limit.is_free > 0))).reshape(2, -1).any(axis=0)
        far = (scales.terms > FAR_FROM_DATA * scales.data_terms).reshape(2, -1).any(axis=0)
        # Far enough out, an asymptote is a continuum to within the rounding of the data.
        if limit.leftover.any() and (touched & far & self.model.cones.by_row(self._tolerances.curved)).any():
            return False
        # Terms can cancel at any size, so what is left of a row must be small against its own constant too.
        constants = np.maximum(np.abs(scales.constants), np.abs(scales.at_origin))
        data = np.where(constants > 0, np.minimum(constants, scales.data_terms), scales.data_terms)
        is_rounding = (limit.leftover <= ROUNDING * np.minimum(data, scales.terms)).all()
        if not is_rounding and (touched & far & scales.nonlinear[:n]).any():
            return False
        is_small = (limit.leftover <= METHOD_TOLERANCE * data)[at.active]
        return bool(is_small.all() and (np.abs(at.natural) <= METHOD_TOLERANCE)[touched].all())


def keep_better(decisions: Decisions, rows: Integers, others: Decisions) -> None:
    """`others` has a row for each of `rows`, and replaces it if it is a solution or has the smaller residual."""
    better = others.solved | (~decisions.solved[rows] & (others.residual < decisions.residual[rows]))
    for kept, other in zip(decisions, others, strict=True):
        kept[rows[better]] = other[better]


def joined(parts: Sequence[Decisions]) -> Decisions:
    return parts[0] if len(parts) == 1 else Decisions._make(map(np.concatenate, zip(*parts, strict=True)))
