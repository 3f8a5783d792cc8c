"""Slopes are doubles, and may cancel or underflow where the value is still good, as x/(1 + x)'s does far out.

Such a slope gives way to a secant in double-double: a narrow one, or if that shows nothing, the gentler of two wide
ones. If they show nothing either, the slope is 0 but not known to be.
"""

import math

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.operations import ADD, SUBTRACT, VARIABLE
from gsoccp.expressions.tape import BY_A, BY_B, VALUE, run_reverse
from gsoccp.linear.dense import CANCELLED
from gsoccp.model.maps import Maps
from gsoccp.model.precise import ERROR, LOW, UNDERFLOW, Precise, evaluate_precisely, is_cleared
from gsoccp.model.rounding import Rounding

# A slope such as exp's is off by its argument's rounding, which is up to 700 of its own.
_CANCELLED = 16 * CANCELLED
# Shares of the variable's size.
_WIDE, _NARROW = 2.0**-10, 2.0**-32
# Each variable costs three evaluations, and a large model may cancel exactly in many.
_MOST_VARIABLES = 32


@inner
def recover_lost_slopes(
    maps: Maps, rounding: Rounding, x: Floats, here: Precise, beside: Precise, wanted: Floats, lost: Floats
) -> None:
    """Mend `here`'s Jacobian. `lost` gets NaN at each entry that stays unknown; the rest is work space."""
    jacobian, count = here.point.jacobian, 0
    _sum_paths(maps, here, beside)
    for j in range(len(x)):
        wanted[j] = 0.0
    for entry in range(len(lost)):
        slope, paths = abs(jacobian[entry]), abs(beside.point.jacobian[entry])
        lost[entry] = 0.0
        if paths > 0 and slope < math.inf and slope <= _CANCELLED * paths:
            lost[entry], wanted[maps.indices[entry]] = math.inf, 1.0
    for j in range(len(x)):
        if wanted[j] and count < _MOST_VARIABLES:
            count, centre = count + 1, x[j]
            for share in (-_WIDE, _WIDE, _NARROW):
                x[j] = centre + share * (abs(centre) if centre != 0 else _WIDE)
                evaluate_precisely(maps, rounding, x, wanted, beside)
                _take_secants(maps, here, beside, j, x[j] - centre, share == _NARROW, lost)
            x[j], wanted[j] = centre, 0.0
    for entry in range(len(lost)):
        if lost[entry] != 0 and not wanted[maps.indices[entry]]:
            jacobian[entry] = lost[entry] if abs(lost[entry]) < math.inf else 0.0


@inline
def _sum_paths(maps: Maps, here: Precise, beside: Precise) -> None:
    """`beside`'s Jacobian becomes the sum of the magnitudes that make each slope; infinite if one underflows."""
    code, nodes = maps.tape.code, here.point.nodes
    for k in range(len(code)):
        operation, by_a, by_b = code[k, 0], abs(nodes[k, BY_A]), abs(nodes[k, BY_B])
        if operation > VARIABLE and (operation != ADD) & (operation != SUBTRACT) & (here.of_nodes[ERROR, k] > 0):
            sunk = (nodes[k, VALUE] * nodes[k, VALUE] < UNDERFLOW) | (max(by_a, by_b) < UNDERFLOW)
            if sunk and not is_cleared(code, nodes, here.of_nodes, k):
                by_a = by_b = math.inf
        beside.point.nodes[k, BY_A], beside.point.nodes[k, BY_B] = by_a, by_b
    run_reverse(maps.tape, beside.point.nodes, maps.indptr, beside.point.jacobian)


@inline
def _take_secants(maps: Maps, here: Precise, beside: Precise, j: int, run: float, narrow: bool, lost: Floats) -> None:
    for row in range(len(maps.offset)):
        for entry in range(maps.indptr[row], maps.indptr[row + 1]):
            if maps.indices[entry] == j and lost[entry] != 0:
                rise = beside.point.values[row] - here.point.values[row]
                rise += beside.doubts[LOW, row] - here.doubts[LOW, row]
                error = here.doubts[ERROR, row]
                if abs(rise) > 4 * error and abs(rise / run) > UNDERFLOW:
                    lost[entry] = rise / run if narrow or abs(rise / run) < abs(lost[entry]) else lost[entry]
                elif error > 0 and not narrow:  # with exact arithmetic it is a true 0
                    lost[entry] = math.nan
