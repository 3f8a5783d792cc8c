"""Formulation (4): r·f + (1 - r)·g, where f of (2) and g of (3) are the optimality conditions of the two cones.

It is (6) with the multipliers μ and ν of G_1 ≥ 0 and F_1 ≥ 0.
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.paper.fitting import Fit
from gsoccp.paper.formulations import modified
from gsoccp.paper.terms import Terms


def write(terms: Terms) -> None:
    mu, nu = terms.variable("mu"), terms.variable("nu")
    owners, e_1 = terms.layout.owners, np.maximum(terms.layout.signs, 0)
    r, y, s = modified.write_sides(terms, mu[owners] * e_1, nu[owners] * e_1)
    terms.square("mu y", mu * y, r)
    terms.square("nu s", nu * s, 1 - r)


def fit(point: Fit) -> dict[str, Floats]:
    zeros = np.zeros_like(point.slacks["y"])
    return modified.fit(point) | {"mu": zeros, "nu": zeros}
