"""Section 4 of the paper as diagnostics on an end point."""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model
from gsoccp.paper.probe import probe
from gsoccp.paper.study.theorem import theorem_one
from gsoccp.paper.study.two_in_one import two_in_one_terms
from gsoccp.paper.tables import table_for
from gsoccp.schema.answer import number, numbers
from gsoccp.schema.diagnostics import Diagnostics

# The analysis is dense linear algebra, for each listed point.
LARGEST_DIAGNOSED = 200
# Looser than the method's own test: a run that ends on a small step has often come as close as rounding allows.
STATIONARY, STATIONARY_PER_MERIT = 1e-7, 1e-6


def diagnose(model: Model, formulation: str, x: Floats, auxiliary: Floats, solved: bool) -> Diagnostics | None:
    """None for `auto`, for a large problem, and where the merit is undefined. `solved` is the point's verdict."""
    if formulation == "auto" or model.n > LARGEST_DIAGNOSED:
        return None
    x, table = np.array(x, np.float64), table_for(model, formulation)
    named = table.name_auxiliary(numbers(auxiliary))
    if formulation == "two_in_one_constrained":
        # On its constraint (8) is (9), and has the same stationary points.
        auxiliary = np.delete(auxiliary, table.variables.get("alpha", slice(0)))
        formulation, table = "two_in_one", table_for(model, "two_in_one")
    with np.errstate(all="ignore"):
        here = probe(model, table, x, auxiliary)
        if not math.isfinite(here.merit):
            return None
        stationary = here.projected_gradient <= max(STATIONARY, STATIONARY_PER_MERIT * here.merit)
        theorem, terms, analysis = None, None, ""
        if formulation == "convex_combination":
            theorem, analysis = theorem_one(model, table, x, auxiliary, stationary or solved)
        elif formulation == "two_in_one":
            lam = auxiliary[table.variables.get("lambda", slice(0))]
            terms, analysis = two_in_one_terms(model, table, x, lam, here.residuals, solved)
    return Diagnostics(
        explanation=f"{_opening(here.merit, stationary, solved)} {analysis}".strip(),
        auxiliary=named,
        projected_gradient=number(here.projected_gradient),
        stationary=stationary,
        theorem_1=theorem,
        two_in_one=terms,
    )


def _opening(merit: float, stationary: bool, solved: bool) -> str:
    if solved:
        return "A solution."
    if stationary:
        return f"A stationary point with merit {merit:.3g}, but not a solution."
    return f"The merit is {merit:.3g} and not stationary, so Section 4 does not apply. The point is not a solution."
