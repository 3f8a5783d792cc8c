"""What a model's doubles leave out of the problem as it was given."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle

HALF_ULP = EPSILON / 2
# A decimal of 15 digits that is a double has its last bits clear, or is a whole number.
_LAST_BITS = 2**20 - 1


@bundle
class Rounding(NamedTuple):
    """A coefficient is within its radius of high + low, whether typed decimals are read exactly or as doubles."""

    linear_low: Floats
    linear_radius: Floats
    offset_low: Floats
    offset_radius: Floats
    constant_radius: Floats  # of the tape's constants
    constant_terms: Floats  # by row: its offset, or in a nonlinear row the sum of the terms that have no variable


def typed_radii(numbers: Floats) -> Floats:
    """How far each number may be from the decimal that was typed for it: 0 for 12 or 0.25, but not for 0.1."""
    whole = numbers == np.rint(numbers)
    radii = HALF_ULP * np.abs(numbers) * ~(whole & (np.abs(numbers) <= 2**53))
    for k in ((radii > 0) & (whole | (numbers.view(np.int64) & _LAST_BITS == 0))).nonzero()[0].tolist():
        if Decimal(repr(number := float(numbers[k]))) == Decimal(number):
            radii[k] = 0
    return radii
