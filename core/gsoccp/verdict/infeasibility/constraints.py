"""An affine problem's feasibility conditions as one conic system: S·v(x) - bounds lies in a product of plain cones."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.cones.product import Cones


class Constraints(NamedTuple):
    """Its rows are equalities, then inequalities, then second-order cones of the given sizes."""

    selection: sp.csr_array
    bounds: Floats
    equalities: int
    inequalities: int
    cone_sizes: Integers


def feasibility_constraints(cones: Cones, n: int) -> Constraints:
    (lower, upper), discs, rows = cones.row_bounds(), cones.discs(), np.arange(n)
    below, above, fixed = np.isfinite(lower), np.isfinite(upper), lower == upper
    in_G, in_F = discs.mu > 0, discs.self_dual
    # Each part: rows of v, their factor, and the bound that the product must meet. A cone implies its head's sign.
    equalities: list[tuple[Any, Any, Any]] = [
        (rows[cones.free_rows()], 1.0, 0.0),
        (n + rows[fixed], 1.0, lower[fixed]),
        (n + rows[cones.row_friction() == 0], 1.0, 0.0),
    ]
    from_below = below & ~fixed & ~np.isin(rows, discs.head[in_G])
    inequalities: list[tuple[Any, Any, Any]] = [
        (rows[below & ~above & ~np.isin(rows, discs.head[in_F])], 1.0, 0.0),
        (rows[above & ~below], -1.0, 0.0),
        (n + rows[from_below], 1.0, lower[from_below]),
        (n + rows[above & ~fixed], -1.0, -upper[above & ~fixed]),
    ]
    conic = [
        _cone_rows(shift + discs.head[chosen], shift + discs.first[chosen], discs.width[chosen], discs.mu[chosen])
        for shift, chosen in ((0, in_F), (n, in_G))
    ]
    parts = [np.broadcast_arrays(*part) for part in (*equalities, *inequalities, *conic)]
    columns, factors, bounds = (np.concatenate(field) for field in zip(*parts, strict=True))
    selection = sp.csr_array((factors, columns, np.arange(len(columns) + 1)), shape=(len(columns), 2 * n))
    counts = (sum(len(part[0]) for part in group) for group in (equalities, inequalities))
    sizes = 1 + np.append(discs.width[in_F], discs.width[in_G])
    return Constraints(selection, bounds, next(counts), next(counts), sizes)


def _cone_rows(head: Integers, first: Integers, width: Integers, mu: Floats) -> tuple[Integers, Floats, float]:
    """Each disc's head times its μ, and then its rows."""
    places = (width + 1).cumsum() - width - 1
    rows = np.arange((width + 1).sum()) + (first - 1 - places).repeat(width + 1)
    factors = np.ones(len(rows))
    rows[places], factors[places] = head, mu
    return rows, factors, 0.0
