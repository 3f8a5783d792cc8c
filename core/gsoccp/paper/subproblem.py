"""The trust region's subproblem: minimise q(d) = g·d + ½ d·Hd over a box, by conjugate gradients on its faces.

As in the paper's inner solver (Bielschowsky et al., 1997), a face is kept while enough of the projected gradient lies
in it. A direction of negative curvature is followed to the boundary.
"""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import RUNNING, poll
from gsoccp.compiled.jit import inline
from gsoccp.compiled.lanes import least, load, maximum, minimum, spread, store, total, where
from gsoccp.model.maps import Maps
from gsoccp.paper.hessian import Hessian, multiply
from gsoccp.paper.merit import Objective

# A face is left when it holds less than this share of the projected gradient's square.
FACE_SHARE = 0.5
ITERATIONS_PER_UNKNOWN = 2
# With more lanes than this, meeting the bounds one at a time is too slow, and a blocked step is also projected.
WIDEST_UNPROJECTED = 2
FARTHEST_PROJECTION = 1e3


class StepBounds(NamedTuple):
    low: Floats
    high: Floats
    step: Floats  # d
    slope: Floats  # ∇q(d), times the scale
    reach: Floats  # how far along the direction each unknown meets its bound


@inline
def minimize_model(
    maps: Maps, objective: Objective, hessian: Hessian, box: StepBounds, control: Floats, scale: float, tolerance: float
) -> tuple[float, int, int]:
    """The decrease of q, the iterations and the products. It works on `scale` · q, whose squares do not overflow."""
    width, direction = objective.width, hessian.direction
    decrease, iterations, products = 0.0, 0, 0
    previous, overshoot = math.inf, 0.0
    while iterations < ITERATIONS_PER_UNKNOWN * objective.size:
        projecting = overshoot > 0
        if projecting:
            slope, room = _project_direction(box, width, direction, overshoot), 1.0
        else:
            inside, projected = _gradient_squares(box, width)
            if not projected > tolerance * tolerance or (not hessian.assembled and poll(control) != RUNNING):
                break
            leave = iterations == 0 or inside < FACE_SHARE * projected
            slope, room = _choose_direction(box, width, direction, leave, inside / previous)
            previous = projected if leave else inside
            iterations += 1
        multiply(maps, objective, hessian)
        products += 1
        curvature = scale * _dot(direction, hessian.product, width)
        best = -slope / curvature if curvature > 0 else math.inf
        if projecting:
            # All of the projected step, or none: a part of it would reach no bound.
            length, overshoot = 1.0 if slope + 0.5 * curvature < 0 else 0.0, 0.0
        elif not (slope < 0 and math.isfinite(curvature)):
            break
        elif best < room:
            length = best
        else:
            length, previous = room, math.inf
            overshoot = min(best - room, FARTHEST_PROJECTION * room) if width > WIDEST_UNPROJECTED else 0.0
        _advance(box, width, direction, hessian.product, length, scale)
        decrease -= length * (slope + 0.5 * length * curvature)
    return decrease / scale, iterations, products


@inline
def _dot(a: Floats, b: Floats, width: int) -> float:
    products = spread(0.0)
    for k in range(width):
        products = products + load(a, k) * load(b, k)
    return total(products)


@inline
def _gradient_squares(box: StepBounds, width: int) -> tuple[float, float]:
    """‖∇q‖² within the face, and with the unknowns that would leave their bounds."""
    inside = projected = spread(0.0)
    for k in range(width):
        slope, step = load(box.slope, k), load(box.step, k)
        can_fall = where(step > load(box.low, k), slope * slope, 0.0)
        below_high = step < load(box.high, k)
        inside = inside + where(below_high, can_fall, 0.0)
        projected = projected + where(slope > 0.0, can_fall, where(below_high, slope * slope, 0.0))
    return total(inside), total(projected)


@inline
def _choose_direction(
    box: StepBounds, width: int, direction: Floats, leave: bool, memory: float
) -> tuple[float, float]:
    """The projected steepest descent, or a conjugate direction in the face. Returns q's slope and the longest step."""
    slopes, room = spread(0.0), spread(math.inf)
    for k in range(width):
        slope, step = load(box.slope, k), load(box.step, k)
        below, above = step - load(box.low, k), load(box.high, k) - step
        if leave:
            move = where(where(slope > 0.0, below, above) > 0.0, 0.0 - slope, 0.0)
        else:
            move = where(minimum(below, above) > 0.0, memory * load(direction, k) - slope, 0.0)
        reach = where(move > 0.0, above, where(move < 0.0, below, math.inf)) / maximum(move, 0.0 - move)
        store(direction, k, move)
        store(box.reach, k, reach)
        slopes, room = slopes + slope * move, minimum(room, reach)
    return total(slopes), least(room)


@inline
def _project_direction(box: StepBounds, width: int, direction: Floats, length: float) -> float:
    """Replace the direction by the step to the projection of d + length · direction. Returns q's slope along it."""
    slopes = spread(0.0)
    for k in range(width):
        step, wanted = load(box.step, k), length * load(direction, k)
        move = minimum(maximum(wanted, load(box.low, k) - step), load(box.high, k) - step)
        store(direction, k, move)
        store(box.reach, k, where(move * (wanted - move) > 0.0, 1.0, spread(math.inf)))
        slopes = slopes + load(box.slope, k) * move
    return total(slopes)


@inline
def _advance(box: StepBounds, width: int, direction: Floats, product: Floats, length: float, scale: float) -> None:
    """An unknown that meets its bound is set to it, so that rounding leaves none just short."""
    for k in range(width):
        move = load(direction, k)
        bound = where(move > 0.0, load(box.high, k), load(box.low, k))
        store(box.step, k, where(load(box.reach, k) > length, load(box.step, k) + length * move, bound))
        store(box.slope, k, load(box.slope, k) + length * (scale * load(product, k)))
