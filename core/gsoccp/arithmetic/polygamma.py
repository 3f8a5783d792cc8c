"""The derivatives of log Γ, which libm lacks. Order 0 is the digamma function ψ."""

import math

import numpy as np

from gsoccp.arithmetic.elementary import BERNOULLI
from gsoccp.compiled.jit import inner, kernel

_BERNOULLI = np.array(BERNOULLI, float)
_HIGHEST_ORDER = 20


@inner
def polygamma(order: float, a: float) -> float:
    """NaN at a pole, and unless the order is a whole number from 0 to 20."""
    fraction = a - np.floor(a)
    if (order != np.floor(order)) | (not 0 <= order <= _HIGHEST_ORDER) | ((a <= 0) & (fraction == 0)):
        return math.nan
    if a > 0:
        return _positive(a, order)
    # The term of the reflection formula has period 1, so it is read off at the fraction.
    mirrored = _positive(1 - a, order) - _positive(np.ceil(a) - a, order)
    return _positive(fraction, order) + (-mirrored if order % 2 else mirrored)


@inner
def _positive(a: float, order: float) -> float:
    """Abramowitz and Stegun's recurrence 6.4.6, and then their asymptotic series 6.4.11."""
    total = 0.0
    while a < 10 + order:
        total, a = total + np.power(a, -order - 1), a + 1
    leading = np.power(a, -order)
    total += leading / (2 * a) + (leading / order if order else -math.log(a))
    term = leading * (order + 1) / (2 * a * a)
    for k in range(len(_BERNOULLI)):
        total += _BERNOULLI[k] * term
        term *= (order + 2 * k + 2) * (order + 2 * k + 3) / ((2 * k + 3) * (2 * k + 4) * a * a)
    return math.gamma(order + 1) * (total if order % 2 else -total)


@kernel
def polygamma_from_python(order: float, a: float) -> float:
    return polygamma(order, a)
