"""How long each variable is by the constants nearest to it: the least change that would match one of them."""

import math

import numpy as np

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.jit import kernel
from gsoccp.model.maps import steepness
from gsoccp.model.model import Model

# For this many rounds a length comes from the nearest constants, whatever the order of the rows.
_PROPAGATION_ROUNDS = 4


def constants_and_lengths(model: Model) -> tuple[Floats, Floats]:
    """By row, the size of its value at the origin; and by variable, its length. Both are 0 where there is none."""
    origin, (own, found) = model.at(np.zeros(model.n)), np.zeros((2, model.n))
    constants = np.where(np.isfinite(origin.values), np.abs(origin.values), 0.0)
    _propagate(model.maps.indptr, model.maps.indices, model.cones.row_blocks(), constants, origin.jacobian, own, found)
    return constants, own


def own_lengths(model: Model) -> Floats:
    return constants_and_lengths(model)[1]


@kernel
def _propagate(
    indptr: Indices, indices: Indices, sides: Indices, constants: Floats, jacobian: Floats, known: Floats, found: Floats
) -> None:
    """Give each variable the least change that matches a constant beside it, or the term of one that has a length."""
    for sweep in range(2 * _PROPAGATION_ROUNDS):
        for place in range(len(sides) - 1):
            side = len(sides) - 2 - place if sweep % 2 else place
            first, last, size = sides[side], sides[side + 1], 0.0
            for row in range(first, last):
                size = max(size, constants[row])
            for entry in range(indptr[first], indptr[last]):
                size = max(size, steepness(jacobian, entry) * known[indices[entry]])
            for entry in range(indptr[first], indptr[last]):
                j, length = indices[entry], size / steepness(jacobian, entry)
                if known[j] == 0 and 0 < length < math.inf:
                    found[j] = length if found[j] == 0 else min(found[j], length)
                    # The later rounds pass a length on at once, so that it reaches the end of a long chain.
                    known[j] = found[j] if sweep >= _PROPAGATION_ROUNDS else 0.0
        complete = True
        for j in range(len(known)):
            known[j], complete = found[j], complete & (found[j] > 0)
        if complete:
            return
