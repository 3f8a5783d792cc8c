"""Newton's method with residuals in double-double, until its step is lost in the rounding of x.

Near a solution that takes a step or two. Where a problem is only nearly solved, far out or far in, it never happens.
"""

import math
from typing import NamedTuple

import numpy as np

from gsoccp.arithmetic.doubles import EPSILON
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.newton.linearization import Linearization
from gsoccp.newton.sizes import NOISE, SLIGHT

MOVING, SETTLED, WAVERING, UNSETTLED = range(4)

# Steps that gain nothing before giving up. A multiple root needs three for each extrapolation.
_PATIENCE = 8
# Steps shrink by 1 - 1/m at a root of multiplicity m, and up to this m are followed.
_MULTIPLICITY = 32

PROGRESS = np.dtype(
    [
        ("error", float),
        ("worst_row", int),
        ("move", float),  # the step's largest share of a variable
        ("mover", int),
        ("least_move", float),
        ("ratio", float),  # of the last two steps
        ("idle", int),
        ("reversals", int),
        ("snapped", int),
        ("rounded", int),
    ]
)


@bundle
class Polish(NamedTuple):
    line: Linearization
    level: float  # of rounding, as a share
    still: float  # a step below this share is none
    step: Floats
    last_step: Floats
    last_x: Floats
    progress: np.ndarray  # one record


def rounding_level(n: int) -> float:
    """What rounding may leave of a residual, as a share of its terms. It grows as n², up to a point."""
    return min(EPSILON * (16 + n * n / 4), NOISE / 2)


def new_polish(line: Linearization, knows_rank: bool) -> Polish:
    """A solver that does not find the rank lets rounding push x along the null space."""
    level = rounding_level(len(line.x))
    step, last_step, last_x = np.zeros((3, len(line.x)))
    return Polish(line, level, level if knows_rank else NOISE, step, last_step, last_x, np.zeros(1, PROGRESS))


@inner
def begin(polish: Polish, x: Floats) -> None:
    progress = polish.progress[0]
    progress.move, progress.least_move, progress.ratio = 0.0, math.inf, 0.0
    progress.mover = progress.idle = progress.reversals = progress.snapped = progress.rounded = 0
    for j in range(len(x)):
        polish.last_x[j], polish.last_step[j] = x[j], 0.0
        _place(polish.line, j, x[j])


@inline
def _place(line: Linearization, j: int, value: float) -> None:
    line.x[j], line.spread[j] = value + 0.0, _MULTIPLICITY * EPSILON / 2 * abs(value)


@inner
def begin_at_zero(polish: Polish, x: Floats) -> bool:
    """If the unsettled variable is slight: begin again with all such at 0, where a flat or a sharp root often lies."""
    length, mover = polish.line.sizes.length, polish.progress[0].mover
    if not 0 < abs(x[mover]) <= SLIGHT * length[mover]:
        return False
    for j in range(len(x)):
        polish.step[j] = x[j] if abs(x[j]) > SLIGHT * length[j] else 0.0
    begin(polish, polish.step)
    return True


@inner
def retreat(polish: Polish) -> int:
    """From where the map is undefined: a snap is undone, what crossed 0 stops there, or else the step is halved."""
    line, progress = polish.line, polish.progress[0]
    crossed, snapped = False, progress.snapped != 0
    for j in range(len(line.x)):
        crossed |= line.x[j] * polish.last_x[j] < 0
        snapped &= polish.last_step[j] == 0
    for j in range(len(line.x)):
        if snapped:
            _place(line, j, polish.last_x[j])
        elif not crossed:
            _place(line, j, (line.x[j] + polish.last_x[j]) / 2)
        elif line.x[j] * polish.last_x[j] < 0:
            _place(line, j, 0.0)
    progress.idle += 1
    return MOVING if progress.idle <= _PATIENCE else UNSETTLED


@inner
def advance(polish: Polish, singular: bool) -> int:
    """With `step` and the progress's error found at x: move x, or say how it ends there."""
    line, progress, step = polish.line, polish.progress[0], polish.step
    ratio = _measure_step(polish)
    progress.idle = 0 if progress.move < (1 - 1 / _MULTIPLICITY) * progress.least_move else progress.idle + 1
    progress.least_move = min(progress.least_move, progress.move)
    if progress.move <= polish.still and progress.error <= polish.level:
        if (not progress.snapped and _snap(polish)) or (not (singular or progress.rounded) and _round(polish)):
            return MOVING
        if _spread_covers_limit(polish, singular):
            return SETTLED
        return MOVING if progress.idle <= _PATIENCE else UNSETTLED
    progress.reversals += ratio < 0
    # Rounded data can turn a multiple root into a near miss, around which the steps go to and fro.
    if min(progress.idle, progress.reversals) > 2 and progress.error <= polish.level and progress.move <= SLIGHT:
        return WAVERING
    if progress.idle > _PATIENCE or not progress.move < math.inf:
        return UNSETTLED
    steady = abs(ratio - progress.ratio) < (1 - ratio) / _MULTIPLICITY
    progress.ratio = 0.0 if steady else ratio
    for j in range(len(step)):
        own, change = step[j] / polish.last_step[j], step[j]
        if steady and 0.25 < own < 1 - 1 / _MULTIPLICITY:
            change /= 1 - own  # Aitken: the sum of all the steps to come
        if line.x[j] == 0 and progress.move > EPSILON and abs(change) <= NOISE * progress.move * line.sizes.length[j]:
            change = 0.0  # the linear solver's own rounding
        polish.last_x[j], polish.last_step[j] = line.x[j], 0.0 if steady else step[j]
        _place(line, j, line.x[j] + change if abs(line.x[j] + change) > NOISE * abs(change) else 0.0)
    return MOVING


@inline
def _measure_step(polish: Polish) -> float:
    """Returns the step's part along the last one, as a share of that."""
    line, progress, along, squares = polish.line, polish.progress[0], 0.0, 0.0
    progress.move = 0.0
    for j in range(len(line.x)):
        length = line.sizes.length[j]
        size = max(abs(line.x[j]), NOISE * length) if line.x[j] != 0 else length
        share, last = polish.step[j] / size, polish.last_step[j] / size
        along, squares = along + share * last, squares + last * last
        if not abs(share) <= progress.move and progress.move < math.inf:
            progress.move, progress.mover = abs(share) if share == share else math.inf, j
    return along / squares if 0 < squares < math.inf else 0.0


@inline
def _snap(polish: Polish) -> bool:
    """Once: what cannot be told from 0 becomes 0. If it was not, the next step puts it back."""
    line, progress = polish.line, polish.progress[0]
    for j in range(len(line.x)):
        polish.last_x[j], polish.last_step[j] = line.x[j], 0.0
        if 0 < abs(line.x[j]) <= max(EPSILON * line.sizes.length[j], _MULTIPLICITY * abs(polish.step[j])):
            _place(line, j, 0.0)
            progress.snapped, progress.least_move = 1, math.inf
    return bool(progress.snapped)


@inline
def _round(polish: Polish) -> bool:
    """Once: take a step of a few last bits, which leaves a regular solution correctly rounded."""
    line, progress = polish.line, polish.progress[0]
    for j in range(len(line.x)):
        if line.x[j] != 0 and line.x[j] + polish.step[j] != line.x[j]:
            polish.last_x[j], progress.rounded = line.x[j], 1
            _place(line, j, line.x[j] + polish.step[j])
    return bool(progress.rounded)


@inline
def _spread_covers_limit(polish: Polish, singular: bool) -> bool:
    """The map must have been looked at for poles as far as the limit may be. If not, widen the spread.

    That is as far as 0 for the variables of a row that holds only in that all its terms vanish, and for those that
    have sunk there with nothing to hold them, as prices without a numeraire can.
    """
    line, sizes, n, covered = polish.line, polish.line.sizes, len(polish.step), True
    if len(line.maps.tape.outputs) == 0:
        return True
    for j in range(n):
        sunk = singular and sizes.unanchored[j] and abs(line.x[j]) <= NOISE * sizes.length[j]
        line.displaced[j] = max(_MULTIPLICITY * abs(polish.step[j]), abs(line.x[j]) if sunk else 0.0)
    for row in range(2 * n):
        error = abs(line.natural[row % n]) / sizes.size[n + row % n]
        if line.engaged[row] and error * sizes.size[row] > polish.level * sizes.terms[row]:
            for j in line.maps.indices[line.maps.indptr[row] : line.maps.indptr[row + 1]]:
                if abs(line.x[j]) <= NOISE * sizes.length[j]:
                    line.displaced[j] = max(line.displaced[j], abs(line.x[j]))
    for j in range(n):
        if line.displaced[j] > line.spread[j]:
            line.spread[j], covered = 2 * line.displaced[j], False
    return covered
