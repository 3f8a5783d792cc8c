"""The paper's analysis of formulation (9): the terms ℓ1 to ℓ8, and the rank conditions at λ = 0 and λ = 1."""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model
from gsoccp.paper.layout import PaperCones
from gsoccp.paper.study.derivatives import Derivatives
from gsoccp.paper.terms import TermTable
from gsoccp.schema.answer import number, numbers
from gsoccp.schema.diagnostics import RankCondition, Term, TwoInOneTerms

MEANINGS = {
    "l1": "λF − (1 − λ)AG: F and G are complementary",
    "l2": "λw: F is on its cone's boundary, or λ = 0",
    "l3": "(1 − λ)z: G is on its cone's boundary, or λ = 1",
    "l4": "½GᵀAG − z: G lies in the cone or its negative",
    "l5": "G₁ − y: G₁ ≥ 0",
    "l6": "½FᵀĀF − w: F lies in the dual cone or its negative",
    "l7": "F₁ − s: F₁ ≥ 0",
    "l8": "MF: F is 0 where G is free",
    "zero": "G is 0 on a `zero` block",
}
# At a point that is not a solution, a term blocks if its norm is at least this share of the largest.
_BLOCKING_SHARE = 1e-4


def two_in_one_terms(
    model: Model, table: TermTable, x: Floats, lam: Floats, residuals: dict[str, Floats], solved: bool
) -> tuple[TwoInOneTerms, str]:
    values = _term_values(model, table.layout, residuals)
    norms = {name: float(np.linalg.norm(term)) for name, term in values.items()}
    threshold = np.inf if solved else _BLOCKING_SHARE * max(norms.values())
    terms = [
        Term(
            name=name,
            meaning=MEANINGS[name],
            values=numbers(values[name]),
            norm=number(norm),
            blocking=norm > threshold,
        )
        for name, norm in norms.items()
    ]
    derivatives = Derivatives.at(model, x)
    analysis = TwoInOneTerms(
        terms=terms,
        at_lambda_0=_rank_condition(derivatives, np.arange(model.n), lam, 0.0),
        at_lambda_1=_rank_condition(derivatives, model.n + table.layout.rows, lam, 1.0),
    )
    return analysis, " ".join(_sentences(analysis))


def _term_values(model: Model, layout: PaperCones, residuals: dict[str, Floats]) -> dict[str, Floats]:
    """ℓ1 and ℓ8 have an entry for each of the user's rows."""
    l1, l8 = np.zeros((2, model.n))
    l1[model.user_rows[layout.rows]] = residuals["l1"]
    l1[model.user_rows[layout.weightless]] = residuals["l1 weightless"]
    l8[model.user_rows[layout.weightless]], l8[model.user_rows[layout.free]] = residuals["l8"], residuals["free"]
    values = {name: residuals[name] for name in MEANINGS if name != "zero" or len(layout.zero) > 0}
    return values | {"l1": l1, "l8": l8}


def _rank_condition(derivatives: Derivatives, rows: np.ndarray, lam: Floats, bound: float) -> RankCondition:
    rank, applies = derivatives.rank(rows), len(lam) > 0 and bool((abs(lam - bound) < 1e-8).all())
    return RankCondition(applies=applies, rank=rank, required=len(rows), independent=rank == len(rows))


def _sentences(analysis: TwoInOneTerms) -> list[str]:
    blocking = [term.name.replace("l", "ℓ") for term in analysis.terms if term.blocking]
    sentences = [f"Terms that keep it from being one: {', '.join(blocking)}."] if blocking else []
    for bound, name, condition in ((0, "F", analysis.at_lambda_0), (1, "G", analysis.at_lambda_1)):
        if condition.applies and condition.independent:
            sentences.append(
                f"λ = {bound} and the gradients of {name} are independent, so a stationary point with ℓ1 = 0 solves."
            )
        elif condition.applies:
            sentences.append(f"λ = {bound}, but the gradients of {name} are dependent, so the rank condition fails.")
    return sentences
