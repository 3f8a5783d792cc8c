"""Plain doubles."""

from gsoccp.compiled.jit import inline

EPSILON = 2.0**-52
SQRT_EPS = 2.0**-26


@inline
def irregular(j: int) -> float:
    """A number in [0.5, 1) by the golden ratio: a direction that no problem's structure lines up with."""
    return 0.5 + 0.5 * (((j + 1) * 0.6180339887498949) % 1.0)
