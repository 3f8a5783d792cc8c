"""NumPy values as strict JSON has them: what is not finite is None."""

import math

from gsoccp.arrays import Floats


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def numbers(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    return listed if math.isfinite(sum(listed)) else [number(value) for value in values]  # type: ignore[arg-type]
