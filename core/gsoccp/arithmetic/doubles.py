"""Plain doubles."""

EPSILON = 2.0**-52
SQRT_EPS = 2.0**-26
