"""Formulation (7): one multiplier for both sides, and membership in both cones enforced whatever r is.

We leave the zero-weight rows out of ‖G - λĀF‖². With them, as printed, the merit is positive at a solution whose free
G_j is not 0. The weights enter as in (6).
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.paper.fitting import Fit
from gsoccp.paper.terms import Terms


def write(terms: Terms) -> None:
    layout = terms.layout
    lam, z, y, w, s = (terms.variable(name) for name in ("lambda", "z", "y", "w", "s"))
    r = terms.variable("r", upper=1.0)
    owners, a = layout.owners, layout.weights

    terms.square("F - lambda A G", a * (terms.F - lam[owners] * terms.AG), 0.5 * r[owners])
    terms.square("lambda z", lam * z, 0.5 * r)
    terms.square("G - lambda A F", 1 / a * (terms.G - lam[owners] * terms.AF), 0.5 * (1 - r[owners]))
    terms.square("lambda w", lam * w, 0.5 * (1 - r))
    terms.square("G A G / 2 - z", terms.half_GAG - z, 0.5)
    terms.square("G_1 - y", terms.G_1 - y, 0.5)
    terms.square("F A F / 2 - w", terms.half_FAF - w, 0.5)
    terms.square("F_1 - s", terms.F_1 - s, 0.5)
    # Once as ‖MF‖², and once inside r·‖F - λAG‖².
    terms.square("M F", terms.MF, 0.5 * (r[layout.weightless_owners] + 1))
    terms.fixed_rows(0.5)


def fit(point: Fit) -> dict[str, Floats]:
    """r picks the side that fits better, and λ is that side's."""
    f, g = point.side_f(), point.side_g()
    r = f.misfit <= g.misfit
    return point.slacks | {"lambda": np.where(r, f.multiplier, g.multiplier), "r": r.astype(float)}
