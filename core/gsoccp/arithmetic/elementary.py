"""The elementary and special functions in double-double. The high part is not finite outside a function's domain.

exp and sin reduce their argument and sum a Taylor series. Their inverses take one Newton step from libm's value.
"""

import math
from fractions import Fraction

import numpy as np

from gsoccp.arithmetic.double_double import Pair, add, divide, exact_product, multiply, negate, sqrt, subtract
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner


def _pair(number: Fraction) -> Pair:
    return float(number), float(number - Fraction(float(number)))


ZERO, HALF, ONE, TWO, UNDEFINED = (0.0, 0.0), (0.5, 0.0), (1.0, 0.0), (2.0, 0.0), (math.nan, 0.0)
PI = _pair(Fraction("3.141592653589793238462643383279502884197"))
LOG_2 = _pair(Fraction("0.693147180559945309417232121458176568076"))
LOG_10 = _pair(Fraction("2.302585092994045684017991454684364207601"))
ROOT_HALF = _pair(Fraction("0.707106781186547524400844362104849039285"))
_ROOT_PI = _pair(Fraction("1.772453850905516027298167483341145182798"))
_LOG_ROOT_2PI = _pair(Fraction("0.918938533204672741780329736405617639861"))

BERNOULLI = [  # B₂, B₄, ...
    *map(Fraction, ("1/6", "-1/30", "1/42", "-1/30", "5/66", "-691/2730", "7/6", "-3617/510", "43867/798")),
    *map(Fraction, ("-174611/330", "854513/138", "-236364091/2730")),
]
_EXP_SERIES = np.array([_pair(Fraction(1, math.factorial(k + 1))) for k in range(23)])
_SINE_SERIES = np.array([_pair(Fraction((-1) ** k, math.factorial(2 * k + 1))) for k in range(14)])
_STIRLING_SERIES = np.array([_pair(number / ((2 * k + 2) * (2 * k + 1))) for k, number in enumerate(BERNOULLI)])
# From here on, Stirling's series has 32 digits.
_STIRLING_FROM = 28.0


@inner
def _polynomial(coefficients: Floats, a: Pair) -> Pair:
    total = ZERO
    for k in range(len(coefficients) - 1, -1, -1):
        total = add(multiply(total, a), (coefficients[k, 0], coefficients[k, 1]))
    return total


@inline
def absolute(a: Pair) -> Pair:
    return negate(a) if a[0] < 0 else a


@inner
def floor(a: Pair) -> Pair:
    high = np.floor(a[0])
    return add((high, 0.0), (np.floor(a[1]) if high == a[0] else 0.0, 0.0))


@inner
def hypot(a: Pair, b: Pair) -> Pair:
    large, small = (a, b) if abs(a[0]) > abs(b[0]) else (b, a)
    if small[0] == 0:
        return absolute(large)
    ratio = divide(small, large)
    return multiply(absolute(large), sqrt(add(ONE, multiply(ratio, ratio))))


@inner
def _small_expm1(a: Pair) -> Pair:
    """For |a| up to half of log 2."""
    return multiply(a, _polynomial(_EXP_SERIES, a))


@inner
def exp(a: Pair) -> Pair:
    if not abs(a[0]) < 750:
        return math.exp(a[0]), 0.0
    doublings = np.rint(a[0] / LOG_2[0])
    high, low = add(ONE, _small_expm1(subtract(a, multiply(LOG_2, (doublings, 0.0)))))
    return math.ldexp(high, int(doublings)), math.ldexp(low, int(doublings))


@inner
def expm1(a: Pair) -> Pair:
    return _small_expm1(a) if abs(a[0]) < 0.34 else subtract(exp(a), ONE)


@inner
def _small_log1p(a: Pair) -> Pair:
    guess = (math.log1p(a[0]), 0.0)
    return add(guess, (subtract(a, _small_expm1(guess))[0] / (1 + a[0]), 0.0))


@inner
def log(a: Pair) -> Pair:
    if not 0 < a[0] < math.inf:
        return UNDEFINED
    halvings = int(np.rint(math.log(a[0]) / LOG_2[0]))
    near_one = math.ldexp(a[0], -halvings), math.ldexp(a[1], -halvings)
    return add(multiply(LOG_2, (float(halvings), 0.0)), _small_log1p(subtract(near_one, ONE)))


@inner
def log1p(a: Pair) -> Pair:
    return _small_log1p(a) if abs(a[0]) < 0.25 else log(add(ONE, a))


@inner
def power(a: Pair, b: Pair) -> Pair:
    """As in doubles, a negative base needs only the exponent's high part to be whole."""
    whole = b[0] == np.floor(b[0])
    if whole & (b[1] == 0) & (abs(b[0]) <= 64):
        result, base, bits = ONE, a if b[0] >= 0 else divide(ONE, a), int(abs(b[0]))
        while bits:
            if bits & 1:
                result = multiply(result, base)
            base, bits = multiply(base, base), bits >> 1
        return result
    if (a[0] == 0) | ((a[0] < 0) & (not whole)):
        return np.power(a[0], b[0]), 0.0
    result = exp(multiply(b, log(absolute(a))))
    return negate(result) if (a[0] < 0) & (b[0] % 2 == 1) else result


@inner
def sin_cos(a: Pair) -> tuple[Pair, Pair]:
    if not abs(a[0]) < 2.0**50:
        return (math.sin(a[0]), 0.0), (math.cos(a[0]), 0.0)
    quarters = np.rint(2 * a[0] / PI[0])
    rest = subtract(subtract(a, exact_product(quarters, PI[0] / 2)), exact_product(quarters, PI[1] / 2))
    sine = multiply(rest, _polynomial(_SINE_SERIES, multiply(rest, rest)))
    cosine = sqrt(subtract(ONE, multiply(sine, sine)))
    for _ in range(int(quarters) & 3):
        sine, cosine = cosine, negate(sine)
    return sine, cosine


@inner
def atan2(a: Pair, b: Pair) -> Pair:
    guess = (math.atan2(a[0], b[0]), 0.0)
    if (a[0] == 0) & (b[0] == 0):
        return guess
    sine, cosine = sin_cos(guess)
    return add(guess, (subtract(multiply(a, cosine), multiply(b, sine))[0] / math.hypot(a[0], b[0]), 0.0))


@inner
def tanh(a: Pair) -> Pair:
    """Near 1, the low part holds the distance from it."""
    size = absolute(a)
    exponent = negate(add(size, size))
    if size[0] < 1:
        change = expm1(exponent)
        result = divide(negate(change), add(TWO, change))
    else:
        decay = exp(exponent)
        result = subtract(ONE, divide(add(decay, decay), add(ONE, decay)))
    return negate(result) if a[0] < 0 else result


@inner
def asinh(a: Pair) -> Pair:
    size = absolute(a)
    result = log1p(add(size, multiply(size, divide(size, add(ONE, hypot(ONE, a))))))
    return negate(result) if a[0] < 0 else result


@inner
def erf_erfc(a: Pair) -> tuple[Pair, Pair]:
    """Abramowitz and Stegun's series 7.1.6 near 0, and their continued fraction 7.1.14 in the tails."""
    size = absolute(a) if abs(a[0]) < 30 else (30.0, 0.0)
    square = multiply(size, size)
    bell = divide(exp(negate(square)), _ROOT_PI)
    total = term = size
    if size[0] < 2:
        for k in range(1, 52):
            term = divide(multiply(term, square), (k + 0.5, 0.0))
            total = add(total, term)
        inside = multiply(add(bell, bell), total)
        outside = subtract(ONE, inside)
    else:
        for k in range(24 + int(800 / square[0]), 0, -1):
            total = add(size, divide((k / 2, 0.0), total))
        outside = divide(bell, total)
        inside = subtract(ONE, outside)
    return (negate(inside), subtract(TWO, outside)) if a[0] < 0 else (inside, outside)


@inner
def lgamma(a: Pair) -> Pair:
    """Stirling's series after Γ(z) = Γ(z + 1)/z, and for a negative argument Γ(a) Γ(1 - a) = π / sin(πa)."""
    z, product = a if a[0] > 0 else subtract(ONE, a), ONE
    while z[0] < _STIRLING_FROM:
        z, product = add(z, ONE), multiply(product, z)
    inverse = divide(ONE, z)
    series = multiply(inverse, _polynomial(_STIRLING_SERIES, multiply(inverse, inverse)))
    leading = subtract(multiply(subtract(z, HALF), log(z)), z)
    result = subtract(add(leading, add(_LOG_ROOT_2PI, series)), log(product))
    if a[0] > 0:
        return result
    sine = sin_cos(multiply(PI, subtract(a, (np.rint(a[0]), 0.0))))[0]
    return subtract(log(divide(PI, absolute(sine))), result)


@inner
def gamma(a: Pair) -> Pair:
    size = exp(lgamma(a))
    return negate(size) if (a[0] < 0) & (floor(a)[0] % 2 == 1) else size
