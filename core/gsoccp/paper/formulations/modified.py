"""Formulation (6): r·f + (1 - r)·g without μ and ν. As printed, it has no factor ½.

The paper's A and Ā act on the user's F and G. On the model's, whose weights a are scaled away, F - λAG is
a·(F - λAG) and G - ξĀF is (G - ξAF)/a.
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.paper.fitting import Fit
from gsoccp.paper.polynomial import Polynomial
from gsoccp.paper.terms import Terms


def write(terms: Terms) -> None:
    write_sides(terms, 0.0, 0.0)


def write_sides(
    terms: Terms, mu_e_1: Polynomial | float, nu_e_1: Polynomial | float
) -> tuple[Polynomial, Polynomial, Polynomial]:
    """The terms that (4) and (6) share. Returns r, y and s."""
    layout = terms.layout
    lam, z, y, xi, w, s = (terms.variable(name) for name in ("lambda", "z", "y", "xi", "w", "s"))
    zeta = terms.variable("zeta", lower=-np.inf, count=len(layout.weightless))
    r = terms.variable("r", upper=1.0)
    owners, a = layout.owners, layout.weights

    terms.square("F - lambda A G", a * (terms.F - lam[owners] * terms.AG) - mu_e_1, r[owners])
    terms.square("G A G / 2 - z", terms.half_GAG - z, r)
    terms.square("G_1 - y", terms.G_1 - y, r)
    terms.square("lambda z", lam * z, r)

    terms.square("G - xi A F", 1 / a * (terms.G - xi[owners] * terms.AF) - nu_e_1, 1 - r[owners])
    terms.square("M G - zeta", terms.all_G[layout.weightless] - zeta, 1 - r[layout.weightless_owners])
    terms.square("F A F / 2 - w", terms.half_FAF - w, 1 - r)
    terms.square("F_1 - s", terms.F_1 - s, 1 - r)
    terms.square("xi w", xi * w, 1 - r)

    # f has ‖MF‖² inside its first norm, and g has it as a term, so r cancels.
    terms.square("M F", terms.MF, 1.0)
    terms.fixed_rows(1.0)
    return r, y, s


def fit(point: Fit) -> dict[str, Floats]:
    """r picks the smaller of f and g."""
    f, g = point.side_f(), point.side_g()
    r = f.misfit + point.outside(point.G) <= g.misfit + point.outside(point.F)
    return point.slacks | {"lambda": f.multiplier, "xi": g.multiplier, "zeta": point.weightless_G, "r": r.astype(float)}
