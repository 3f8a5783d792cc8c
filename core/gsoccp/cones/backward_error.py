"""How far a block's F and G are from a complementary pair, with each row's change counted in that row's size.

`v` and `size` have F's rows and then G's, so row i of G is n + i. Row by row the measure is the same under any
weights: a change of weight is a change of one row's unit.
"""

import math

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.cones.product import COULOMB, INTERVAL, LOWER, MU, UPPER, Cones

_NEWTON_STEPS = 8


@inline
def block_error(cones: Cones, block: int, v: Floats, size: Floats) -> float:
    head, n = cones.start[block], len(v) // 2
    if cones.kind[block] == INTERVAL:
        lower, upper = cones.constants[block, LOWER], cones.constants[block, UPPER]
        F = _share(v[head], size[head])
        at_lower, at_upper = _share(v[n + head] - lower, size[n + head]), _share(v[n + head] - upper, size[n + head])
        return abs(max(min(F, at_lower), at_upper))
    return _circular_error(
        v, size, head, cones.start[block + 1], cones.constants[block, MU], cones.kind[block] == COULOMB
    )


@inline
def _share(error: float, size: float) -> float:
    """error / size, kept within ±1 so that a size of 0 needs no case of its own."""
    if abs(error) < size:
        return error / size
    return 0.0 if error == 0 else math.copysign(1.0, error)


@inner
def _circular_error(v: Floats, size: Floats, head: int, end: int, mu: float, contact: bool) -> float:
    """The worst of G's distance from its cone, F's from the dual, and each row of the Jordan product F∘G."""
    n = len(v) // 2
    # Scaled first, since products of 1e-200 or of 1e200 are not doubles.
    F_scale, G_scale = _scale(v, size, head, end), _scale(v, size, n + head, n + end)
    F0, G0, F0_size, G0_size = v[head] * F_scale, v[n + head] * G_scale, size[head] * F_scale, size[n + head] * G_scale
    error = _outside(v, size, n + head, n + end, mu, G_scale)
    if contact:
        # With the De Saxcé term, the dual cone's condition is u_N ≥ 0.
        error = max(error, _share(-v[head], size[head]))
        squares = 0.0
        for i in range(head + 1, end):
            squares += (v[i] * F_scale) * (v[i] * F_scale)
            F0_size += mu * min(size[i], abs(v[i])) * F_scale
        F0 += mu * math.sqrt(squares)
    else:
        error = max(error, _outside(v, size, head, end, 1.0, F_scale))
    product, product_size = F0 * G0, abs(F0) * G0_size + abs(G0) * F0_size
    for i in range(head + 1, end):
        F, G, F_size, G_size = v[i] * F_scale, v[n + i] * G_scale, size[i] * F_scale, size[n + i] * G_scale
        product, product_size = product + F * G, max(product_size, abs(F) * G_size + abs(G) * F_size)
        row_size = abs(F0) * G_size + abs(G) * F0_size + mu * mu * (abs(G0) * F_size + abs(F) * G0_size)
        error = max(error, abs(_share(F0 * G + mu * mu * G0 * F, row_size)))
    return max(error, abs(_share(product, product_size)))


@inline
def _scale(v: Floats, size: Floats, head: int, end: int) -> float:
    largest = 1e-300
    for i in range(head, end):
        largest = max(largest, abs(v[i]))
    return 1 / max(largest, 1e-100 * size[head])


@inner
def _outside(v: Floats, size: Floats, head: int, end: int, mu: float, scale: float) -> float:
    """The least share of its size by which each row must move to reach the cone ‖tail‖ ≤ μ·head.

    The shortfall is convex in the share, so Newton's method rises to it. One step is not enough: a row of huge size
    can reach 0, but must not excuse the others.
    """
    share = max(_share(-v[head], size[head]), 0.0)
    for _ in range(_NEWTON_STEPS):
        squares, rate = 0.0, 0.0
        for i in range(head + 1, end):
            left = max(abs(v[i]) - share * size[i], 0.0) * scale
            squares, rate = squares + left * left, rate + left * size[i] * scale
        norm, room = math.sqrt(squares), mu * (v[head] + share * size[head]) * scale
        if norm <= max(room, 0.0) * (1 + 4 * EPSILON):
            break
        share += _share(norm - room, rate / norm + mu * size[head] * scale)
        if share >= 1:
            return 1.0
    return share
