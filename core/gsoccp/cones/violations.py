"""A point's distances from the cones in the user's own units. They are reported, and never decide anything."""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import kernel
from gsoccp.cones.product import COULOMB, INTERVAL, LOWER, MU, UPPER, Cones, tail_norm


@kernel
def measure_violations(cones: Cones, values: Floats, out: Floats) -> None:
    """For each row of `values`: the largest shortfall of a block of G, the same for F, and F·G."""
    n = values.shape[1] // 2
    for k in range(len(values)):
        v, worst_G, worst_F, product = values[k], 0.0, 0.0, 0.0
        for block in range(len(cones.kind)):
            head, end, mu = cones.start[block], cones.start[block + 1], cones.constants[block, MU]
            F, G = v[head], v[n + head]
            if cones.kind[block] == INTERVAL:
                lower, upper = cones.constants[block, LOWER], cones.constants[block, UPPER]
                pressed = lower if F > 0 else upper
                worst_G = max(worst_G, max(lower - G, G - upper))
                worst_F = max(worst_F, 0.0 if math.isfinite(pressed) else abs(F))
                product += F * (G - (pressed if math.isfinite(pressed) else 0.0))
                continue
            slip = tail_norm(v, head, end)
            if cones.kind[block] == COULOMB:
                F += mu * slip
            worst_G = max(worst_G, max(tail_norm(v, n + head, n + end) - mu * G, -G if mu == 0 else 0.0))
            worst_F = max(worst_F, mu * slip - F)
            product += F * G
            for i in range(head + 1, end):
                product += v[i] * v[n + i]
        out[k, 0], out[k, 1], out[k, 2] = worst_G, worst_F, product
