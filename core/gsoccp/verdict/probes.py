"""What a nonlinear row does around x. Its slope at x alone would mislead at a pole, a flat root or a fast wave."""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.tape import ROW
from gsoccp.model.maps import Maps, Point
from gsoccp.verdict.lengths import FAR_PROBE, probe_at
from gsoccp.verdict.yardstick import CHANGE, FAR_SIZE, LENGTH, NEAR_SIZE, NEAR_VALUE, Yardstick, slope

_NEAR_PROBE = 1e-4


@inner
def probe_curved_rows(maps: Maps, stick: Yardstick, x: Floats, point: Point) -> None:
    """After the lengths: read their far probe, then probe near x on both sides. The last stays in `stick.probe`."""
    rows, outputs = stick.by_row, maps.tape.outputs
    for probe in range(3):
        if probe > 0:
            probe_at(maps, stick, x, _NEAR_PROBE if probe == 1 else -_NEAR_PROBE)
        for output in range(len(outputs)):
            row = outputs[output, ROW]
            value, size = stick.probe.values[row], _probed_size(maps, stick, x, row)
            change = abs(value - point.values[row])
            if probe == 0:
                rows[FAR_SIZE, row], rows[CHANGE, row] = size, change if math.isfinite(change) else math.inf
                rows[NEAR_SIZE, row], rows[NEAR_VALUE, row] = math.inf, -1.0
            elif math.isfinite(value):
                rows[NEAR_SIZE, row] = min(rows[NEAR_SIZE, row], size)
                rows[NEAR_VALUE, row] = max(rows[NEAR_VALUE, row], abs(value))
                # With no far value, the near change stands in for it.
                known = rows[CHANGE, row] if rows[CHANGE, row] < math.inf else change * (FAR_PROBE / _NEAR_PROBE)
                rows[CHANGE, row] = max(known, change)


@inline
def _probed_size(maps: Maps, stick: Yardstick, x: Floats, row: int) -> float:
    terms, largest = 0.0, 0.0
    for entry in range(maps.indptr[row], maps.indptr[row + 1]):
        j, steepness = maps.indices[entry], slope(stick.probe.jacobian, entry)
        terms, largest = terms + steepness * abs(x[j]), max(largest, steepness * stick.by_variable[LENGTH, j])
    return max(terms, largest)
