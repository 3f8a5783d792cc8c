"""An old name, until its users have switched."""

from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import Cones, violations


def measure_violations(cones: Cones, values: Floats, out: Floats) -> None:
    out[:] = violations(cones, values)
