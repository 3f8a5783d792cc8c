"""Formulation (8): (9) with α for 1 - λ, and the constraint λ + α = 1."""

from gsoccp.compiled.arrays import Floats
from gsoccp.paper.fitting import Fit
from gsoccp.paper.formulations import two_in_one
from gsoccp.paper.terms import Terms


def write(terms: Terms) -> None:
    # The upper bounds follow from the constraint; they hold while it is still violated.
    lam, alpha = terms.variable("lambda", upper=1.0), terms.variable("alpha", upper=1.0)
    two_in_one.write_with(terms, lam, alpha)
    terms.equality("lambda + alpha - 1", lam + alpha - 1)


def fit(point: Fit) -> dict[str, Floats]:
    fitted = two_in_one.fit(point)
    return fitted | {"alpha": 1 - fitted["lambda"]}
