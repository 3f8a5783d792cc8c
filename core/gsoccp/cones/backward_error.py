"""How far a block's F and G are from a complementary pair, with each row's change counted in that row's size.

`v` and `size` have F's rows and then G's, so row i of G is n + i. Row by row the measure is the same under any
weights: a change of weight is a change of one row's unit.
"""

import math

from gsoccp.arrays import Floats
from gsoccp.cones.product import COULOMB, INTERVAL, LOWER, MU, UPPER, Cones
from gsoccp.jit import inline, inner


@inline
def block_error(cones: Cones, block: int, v: Floats, size: Floats) -> float:
    head, n = cones.start[block], len(v) // 2
    if cones.kind[block] == INTERVAL:
        lower, upper = cones.constants[block, LOWER], cones.constants[block, UPPER]
        F = _share(v[head], size[head])
        at_lower, at_upper = _share(v[n + head] - lower, size[n + head]), _share(v[n + head] - upper, size[n + head])
        return abs(max(min(F, at_lower), at_upper))
    return _circular_error(v, size, head, cones.start[block + 1], cones.constants[block, MU], cones.kind[block] == COULOMB)


@inline
def _share(error: float, size: float) -> float:
    """error / size, kept within ±1 so that a size of 0 needs no case of its own."""
    if abs(error) < size:
        return error / size
    return 0.0 if error == 0 else math.copysign(1.0, error)


@inner
def _circular_error(v: Floats, size: Floats, head: int, end: int, mu: float, contact: bool) -> float:
    """The nearest of three cases: G = 0, F = 0, or both on the boundary with their tails opposed."""
    n = len(v) // 2
    F_norm, F_blur, F_zero = _tail(v, size, head, end)
    G_norm, G_blur, G_zero = _tail(v, size, n + head, n + end)
    # With the De Saxcé term, the dual cone's condition on a contact is u_N ≥ 0.
    F_outside = _share(-v[head], size[head]) if contact else _share(F_norm - v[head], size[head] + F_blur)
    G_outside = _share(G_norm - mu * v[n + head], mu * size[n + head] + G_blur)
    G_negative = _share(-v[n + head], size[n + head])
    boundary = max(max(abs(F_outside), abs(G_outside)), G_negative)
    if F_norm > 0 and G_norm > 0:
        for i in range(head + 1, end):
            f, g = v[i] / F_norm, v[n + i] / G_norm
            blur = (size[i] + abs(f) * F_blur) / F_norm + (size[n + i] + abs(g) * G_blur) / G_norm
            boundary = max(boundary, abs(_share(f + g, blur)))
    without_G, without_F = max(G_zero, F_outside), max(max(F_zero, G_outside), G_negative)
    return min(min(without_G, without_F), boundary)


@inner
def _tail(v: Floats, size: Floats, head: int, end: int) -> tuple[float, float, float]:
    """The tail's norm, how far its rows' sizes move that norm, and the whole block's distance from 0."""
    largest, from_zero = 0.0, abs(_share(v[head], size[head]))
    for i in range(head + 1, end):
        largest, from_zero = max(largest, abs(v[i])), max(from_zero, abs(_share(v[i], size[i])))
    if largest == 0:
        return 0.0, 0.0, from_zero
    squares, blur = 0.0, 0.0
    for i in range(head + 1, end):
        # Scaled first, since the squares of 1e-200 and 1e200 are not doubles.
        scaled = abs(v[i]) / largest
        squares, blur = squares + scaled * scaled, max(blur, scaled * size[i])
    return largest * math.sqrt(squares), blur / math.sqrt(squares), from_zero
