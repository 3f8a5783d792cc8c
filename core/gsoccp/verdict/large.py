"""What a large affine problem's errors are measured against.

Far from any constant, its solution can fade over many orders while the rounding does not. So each variable keeps the
length that the constants give it. And a large degenerate cone program closes its gap long before Newton's method could
take over, so its cones answer for feasibility and the gap, as they do in an interior point method.
"""

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats
from gsoccp.linear.dense import CANCELLED
from gsoccp.model.model import Model
from gsoccp.newton.lengths import own_lengths
from gsoccp.newton.scaling import balance, joined_parts, side_starts


def floors(model: Model) -> tuple[Floats, NDArray[np.bool_]]:
    """The least length of each variable, and the blocks whose gap may stand for their error."""
    least, curved = own_lengths(model), model.cones.self_dual() & (np.diff(model.cones.start) > 1)
    if curved.any() and not model.has_contacts and _is_cone_program(model):
        one_bound = np.isfinite(model.cones.row_bounds()[:, model.cones.start[:-1]]).sum(axis=0) == 1
        return np.maximum(least, _equilibrated_lengths(model)), one_bound
    return least, curved


def _is_cone_program(model: Model) -> bool:
    """Then F·G is linear in x, and is the duality gap."""
    jacobian = model.jacobian(model.at(np.zeros(model.n)))
    product = jacobian[model.n :].T @ jacobian[: model.n]
    return bool(abs(product + product.T).max() <= CANCELLED * abs(product).max())


def _equilibrated_lengths(model: Model) -> Floats:
    """By the median constant: the largest may be a bound that stands for infinity.

    The costs and the right sides have units of their own, so each variable takes the constants that it is joined to.
    """
    maps, sides = model.maps, side_starts(model.cones.start)
    side_scale, column_scale = balance(maps.indptr, maps.indices, maps.linear, sides)
    of_variable, of_row = joined_parts(maps.indptr, maps.indices, sides)
    constants = np.abs(maps.offset * side_scale.repeat(np.diff(sides)))
    constants, owners = constants[constants > 0], of_row[constants > 0]
    ordered, members = (
        np.append(constants[np.lexsort((constants, owners))], 0.0),
        np.bincount(owners, minlength=3 * model.n),
    )
    medians = np.where(members > 0, ordered[members.cumsum() - (members + 1) // 2], 0.0)
    lengths: Floats = column_scale * medians[of_variable]
    return lengths
