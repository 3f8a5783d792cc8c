"""NumPy values as strict JSON has them: what is not finite is None."""

import math

import numpy as np

from gsoccp.arrays import Floats


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def numbers(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    return listed if np.isfinite(values).all() else [number(value) for value in values]
