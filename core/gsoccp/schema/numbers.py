"""NumPy values as strict JSON has them: what is not finite is None."""

import math
from typing import Any

import numpy as np

from gsoccp.compiled.arrays import Floats


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def numbers(values: Floats) -> list[float | None]:
    listed: list[Any] = values.tolist()
    return listed if math.isfinite(sum(listed)) else [number(value) for value in listed]


def number_rows(table: Floats) -> list[list[float | None]]:
    return table.tolist() if np.isfinite(table).all() else [numbers(row) for row in table]
