"""Seeded random numbers that kernels can draw too: SplitMix64 (Steele, Lea and Flood, 2014).

Any number of any stream is found directly from its place. Stored jobs depend on the streams, which never change.
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def _mix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * _MIX_1
    state = (state ^ (state >> np.uint64(27))) * _MIX_2
    return state ^ (state >> np.uint64(31))


@inline
def uniform(seed: int, stream: int, place: int) -> float:
    """In [0, 1)."""
    state = _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(stream) * _GOLDEN)
    return float((_mix(state + np.uint64(place + 1) * _GOLDEN) >> np.uint64(11)) * 2.0**-53)


@kernel
def fill_uniform(seed: int, first_stream: int, rows: Floats) -> None:
    """Each row from a stream of its own."""
    for k in range(len(rows)):
        for j in range(rows.shape[1]):
            rows[k, j] = uniform(seed, first_stream + k, j)


@inline
def generic_weight(place: int) -> float:
    """In [0.5, 1), and the same on every call: weights that no problem's structure lines up with."""
    return 0.5 + 0.5 * uniform(0, 0, place)


def generic_vector(count: int, low: float = -1.0, high: float = 1.0) -> Floats:
    """The same for a whole vector, with entries between `low` and `high`."""
    shares = np.empty((1, count))
    fill_uniform(0, 0, shares)
    return low + (high - low) * shares[0]
