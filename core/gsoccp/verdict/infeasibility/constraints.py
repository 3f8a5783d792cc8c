"""An affine problem's feasibility conditions as one conic system: S·v(x) - bounds lies in a product of plain cones."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.cones.product import COULOMB, INTERVAL, LOWER, MU, SOC, UPPER, Cones


class Constraints(NamedTuple):
    """Its rows are equalities, then inequalities, then second-order cones of the given sizes."""

    selection: sp.csr_array
    bounds: Floats
    equalities: int
    inequalities: int
    cone_sizes: Integers


def feasibility_constraints(cones: Cones, n: int) -> Constraints:
    head, size = cones.start[:-1].astype(np.int64), np.diff(cones.start).astype(np.int64)
    lower, upper, mu = (cones.constants[:, column] for column in (LOWER, UPPER, MU))
    scalar, contact, soc = (cones.kind == kind for kind in (INTERVAL, COULOMB, SOC))
    below, above, fixed = scalar & np.isfinite(lower), scalar & np.isfinite(upper), scalar & (lower == upper)
    frictionless, rough = contact & (mu == 0), contact & (mu > 0)
    rows, is_head = np.arange(n), np.zeros(n, bool)
    is_head[head] = True
    head_factor = np.where(is_head, mu.repeat(size), 1.0)
    in_G_cone = (soc | rough).repeat(size)
    # Each part: rows of v, their factor, and the bound that the product must meet.
    equalities = [
        (head[scalar & ~below & ~above], 1.0, 0.0),
        (n + head[fixed], 1.0, lower[fixed]),
        (n + rows[frictionless.repeat(size) & ~is_head], 1.0, 0.0),
    ]
    inequalities = [
        (head[(below & ~above) | contact], 1.0, 0.0),
        (head[above & ~below], -1.0, 0.0),
        (n + head[below & ~fixed], 1.0, lower[below & ~fixed]),
        (n + head[above & ~fixed], -1.0, -upper[above & ~fixed]),
        (n + head[frictionless], 1.0, 0.0),
    ]
    conic = [(rows[soc.repeat(size)], 1.0, 0.0), (n + rows[in_G_cone], head_factor[in_G_cone], 0.0)]
    parts = [np.broadcast_arrays(*part) for part in (*equalities, *inequalities, *conic)]
    columns, factors, bounds = (np.concatenate(field) for field in zip(*parts, strict=True))
    selection = sp.csr_array((factors, columns, np.arange(len(columns) + 1)), shape=(len(columns), 2 * n))
    counts = (sum(len(part[0]) for part in group) for group in (equalities, inequalities))
    return Constraints(selection, bounds, next(counts), next(counts), np.append(size[soc], size[soc | rough]))
