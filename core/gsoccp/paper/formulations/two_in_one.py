"""Formulation (9): half the sum of the squares of Section 4's ℓ1 to ℓ8, on F and G scaled to unit weights."""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.paper.fitting import Fit
from gsoccp.paper.polynomial import Polynomial
from gsoccp.paper.terms import Terms


def write(terms: Terms) -> None:
    lam = terms.variable("lambda", upper=1.0)
    write_with(terms, lam, 1 - lam)


def write_with(terms: Terms, lam: Polynomial, alpha: Polynomial) -> None:
    """The terms that (8) and (9) share."""
    layout = terms.layout
    z, y, w, s = (terms.variable(name) for name in ("z", "y", "w", "s"))
    terms.square("l1", lam[layout.owners] * terms.F - alpha[layout.owners] * terms.AG, 0.5)
    terms.square("l1 weightless", lam[layout.weightless_owners] * terms.MF, 0.5)
    terms.square("l2", lam * w, 0.5)
    terms.square("l3", alpha * z, 0.5)
    terms.square("l4", terms.half_GAG - z, 0.5)
    terms.square("l5", terms.G_1 - y, 0.5)
    terms.square("l6", terms.half_FAF - w, 0.5)
    terms.square("l7", terms.F_1 - s, 0.5)
    terms.square("l8", terms.MF, 0.5)
    terms.fixed_rows(0.5)


def fit(point: Fit) -> dict[str, Floats]:
    """λ minimises ℓ1² + ℓ2² + ℓ3². Where F = G = 0 any λ does."""
    z, w, both = point.slacks["z"], point.slacks["w"], point.F + point.AG
    lam = (point.dot(point.AG, both) + z**2) / (point.dot(both, both) + z**2 + w**2)
    return point.slacks | {"lambda": np.clip(np.nan_to_num(lam, nan=0.5), 0, 1)}
