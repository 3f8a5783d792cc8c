"""A judged point as a caller reads it."""

import math
from typing import Any

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import new_control
from gsoccp.cones.product import violations
from gsoccp.model.model import Model
from gsoccp.newton.sizes import SLIGHT
from gsoccp.schema.numbers import number, number_rows
from gsoccp.schema.results import ContactReport
from gsoccp.verdict import standstill
from gsoccp.verdict.gate import CONTACT_ERROR, RESIDUAL, WORST_BLOCK
from gsoccp.verdict.judge import AIM, Judge

_UNDEFINED = "F or G is undefined here"
_REASONS = {
    standstill.GROWS: "{variable} keeps growing under refinement",
    standstill.SHRINKS: "{variable} keeps shrinking under refinement",
    standstill.WANDERS: "{variable} does not settle under refinement",
    standstill.INCONSISTENT: "refinement cannot remove the error in {row}",
    standstill.BROKEN: "{row} has a pole or a jump within rounding of this point",
    standstill.SET_BY_ROUNDING: "{variable} is set by the rounding of the problem's numbers",
    standstill.FAR_OUT: "{variable} is so large that rounding hides the problem's constants",
}


def describe(
    judge: Judge, points: Floats, residuals: Floats | None = None, control: Floats | None = None
) -> list[dict[str, Any]]:
    """The fields of `JudgedPoint` for each point. Given their `residuals`, they are known to be solutions."""
    model, values = judge.model, np.empty((len(points), 2 * judge.model.n))
    measures, reasons, given = judge.measures(points, values), [None] * len(points), residuals
    if residuals is None:
        residuals, reasons = _judge_as_given(judge, points, measures, new_control() if control is None else control)
    outside = violations(model.cones, values)
    outside[~np.isfinite(measures[:, RESIDUAL])] = math.nan
    F, G = map(number_rows, model.user_values(values))
    worst = measures[:, WORST_BLOCK].astype(int).tolist()
    names = {block: block_name(model, block) for block in set(worst) if block >= 0}
    described: list[dict[str, Any]] = [
        {
            "residual": number(residual),
            "reason": reasons[k],
            "worst_block": names.get(worst[k]),
            "violations": dict(zip(("G", "F", "complementarity"), margins, strict=True)),
            "F": F[k],
            "G": G[k],
        }
        for k, (residual, margins) in enumerate(zip(residuals.tolist(), number_rows(outside), strict=True))
    ]
    for k in range(len(points) if model.has_contacts else 0):
        if worst[k] >= 0:
            if len(points) > 1 or residuals is not given:  # the gauge has since been at another point
                judge.measures(points[k : k + 1])
            described[k]["contact"] = _contact_report(judge, measures[k, CONTACT_ERROR])
    return described


def _judge_as_given(judge: Judge, points: Floats, measures: Floats, control: Floats) -> tuple[Floats, list[Any]]:
    # Doubles may lose what makes a point a solution, so a small one is polished whatever they say.
    decisions, findings = judge.examine(points, control, 1.0 if len(points) == 1 and judge.is_small else SLIGHT)
    reasons: list[str | None] = []
    for k, residual in enumerate(decisions.given_residual.tolist()):
        cause, culprit = int(findings["cause"][k]), int(findings["culprit"][k])
        if residual <= judge.tolerance:
            reasons.append(None)
        elif residual == math.inf or cause == standstill.UNDEFINED:
            reasons.append(_UNDEFINED)
        elif cause in _REASONS:
            variable, row = judge.model.labels.variables[culprit % judge.model.n], row_name(judge.model, culprit)
            reasons.append(_REASONS[cause].format(variable=variable, row=row))
        elif decisions.solved[k] and measures[k, RESIDUAL] <= max(SLIGHT, judge.tolerance):
            reasons.append(f"refinement moves it by {residual:.2g} of its size, to a solution")
        else:
            block = block_name(judge.model, int(measures[k, WORST_BLOCK]))
            reasons.append(f"the error in {block} is {measures[k, RESIDUAL]:.2g} of its terms")
    return decisions.given_residual, reasons


def row_name(model: Model, row: int) -> str:
    user_row = model.user_rows[row % model.n]
    return f"row {user_row + 1}{_named(model, user_row, user_row)}"


def block_name(model: Model, block: int) -> str:
    rows, entry = model.user_rows[model.cones.start[block] : model.cones.start[block + 1]], int(model.entries[block])
    place = f"row {rows[0] + 1}" if len(rows) == 1 else f"rows {rows[0] + 1} to {rows[-1] + 1}"
    return f"cones[{entry}] ({model.entry_types[entry]}), {place}{_named(model, rows[0], rows[-1])}"


def _named(model: Model, first: int, last: int) -> str:
    labels = model.labels
    if labels.rows is None or not (labels.names or labels.equations):
        return ""
    return f" ({labels.rows[first]})" if first == last else f" ({labels.rows[first]} to {labels.rows[last]})"


def _contact_report(judge: Judge, error: float) -> ContactReport:
    return ContactReport.model_construct(error=number(error), states=contact_states(judge))


def contact_states(judge: Judge) -> list[Any]:
    """At the point last measured. A force or a velocity counts if the point is accurate enough to tell it from 0."""
    accuracy = min(judge.tolerance, AIM) if judge.strict else judge.tolerance
    return judge.model.cones.contact_states(np.abs(judge.gauge.point.values) > accuracy * judge.gauge.sizes.size)
