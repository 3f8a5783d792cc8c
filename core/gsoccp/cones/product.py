"""The product cone as kernels see it: blocks of three primitive kinds, with the weights scaled away.

INTERVAL is one row with G in [lower, upper]; it stands for `nonneg`, `free`, `zero`, `box` and zero-weight rows.
SOC is the unit-weight cone of two or more rows. COULOMB is one contact, with its μ.
"""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner

INTERVAL, SOC, COULOMB = range(3)
# The columns of `Cones.constants`. MU is 1 for SOC.
LOWER, UPPER, MU = range(3)


@bundle
class Cones(NamedTuple):
    kind: Indices
    start: Indices  # block b has rows start[b] to start[b + 1] - 1
    constants: Floats


@inline
def tail_norm(v: Floats, head: int, end: int) -> float:
    """‖v[head + 1 : end]‖."""
    total = 0.0
    for i in range(head + 1, end):
        total += v[i] * v[i]
    return math.sqrt(total)


@inner
def project_circular(v: Floats, head: int, end: int, mu: float) -> None:
    """Project v[head:end], in place, on the cone ‖tail‖ ≤ μ·head, head ≥ 0."""
    norm = tail_norm(v, head, end)
    if norm <= mu * v[head] and v[head] >= 0:
        return
    v[head] = max((v[head] + mu * norm) / (1 + mu * mu), 0.0)
    shrink = mu * v[head] / norm if norm > 0 else 0.0
    for i in range(head + 1, end):
        v[i] *= shrink
