"""From the boxes that the search left to a result's `coverage`. An array of boxes has the shape (count, n, 2).

A box is accounted for only if it and a listed proof lie in one box that is proved to hold a single solution.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from gsoccp.analysis.exhaustive.search import ASINH_SPAN, POINTLIKE, VAST
from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.waiting import importing
from gsoccp.model.model import Model
from gsoccp.schema.answer import number_rows
from gsoccp.schema.results import Coverage, Region, Solution
from gsoccp.verdict.proof import prove

MOST_UNDECIDED = 100
# A continuum leaves any number of boxes with a solution that cannot be proved.
_MOST_UNPROVED = 2
_OUTWARDS = 1 + 2.0**-50


def candidates(model: Model, whole: Floats, boxes: Floats, control: Floats) -> Floats:
    """A point from each box that is small enough to be a solution. It has a 0 wherever the box allows."""
    boxes = boxes[_extents(_scaled(whole, boxes)) < POINTLIKE]
    points = np.where((boxes[..., 0] <= 0) & (boxes[..., 1] >= 0), 0.0, boxes.mean(axis=2))
    unproved = np.array([radii is None for radii in prove(model, points, control)], bool)
    return points[~unproved | (unproved.cumsum() <= _MOST_UNPROVED)]


def cover(model: Model, whole: Floats, boxes: Floats, solutions: list[Solution], control: Floats) -> Coverage:
    proofs = [(solution.x, solution.proof.radius) for solution in solutions if solution.proof is not None]
    if proofs and len(boxes):
        points, radii = np.array(proofs, float).transpose(1, 0, 2)
        boxes = boxes[~_accounted_for(model, whole, boxes, points, radii, control)]
    undecided = [
        Region(low=low, high=high) for low, high in (number_rows(box.T + 0.0) for box in _condensed(whole, boxes))
    ]
    low, high = number_rows(whole.T)
    return Coverage(complete=not undecided, low=low, high=high, undecided=undecided)


def _accounted_for(
    model: Model, whole: Floats, boxes: Floats, points: Floats, radii: Floats, control: Floats
) -> NDArray[np.bool_]:
    with importing:
        from scipy.spatial import KDTree

    scaled, done = _scaled(whole, boxes), np.zeros(len(boxes), bool)
    small = np.flatnonzero(_extents(scaled) < POINTLIKE)
    tree = KDTree(_scaled(whole, points[..., None])[..., 0])
    distances, nearest = tree.query(scaled[small].mean(axis=2), p=np.inf)
    small, nearest = small[distances < POINTLIKE], nearest[distances < POINTLIKE]
    reach = np.abs(boxes[small] - points[nearest, :, None]).max(axis=2) * _OUTWARDS
    done[small] = inside = (reach <= radii[nearest]).all(axis=1)
    alone_within = np.maximum(reach, radii[nearest])[~inside]
    done[small[~inside]] = [
        found is not None for found in prove(model, points[nearest[~inside]], control, alone_within)
    ]
    return done


def _scaled(whole: Floats, boxes: Floats) -> Floats:
    """In units of the whole box's size. An unbounded side ends far away."""
    sizes = np.abs(whole).max(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        scaled = np.where(2 * sizes < VAST, boxes / (2 * sizes), np.arcsinh(boxes) / ASINH_SPAN)
    return np.nan_to_num(scaled, posinf=1e3, neginf=-1e3)


def _extents(scaled: Floats) -> Floats:
    return (scaled[..., 1] - scaled[..., 0]).max(axis=-1)


def _hull(boxes: Floats) -> Floats:
    return np.stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)], axis=-1)


def _condensed(whole: Floats, boxes: Floats) -> list[Floats]:
    """At most `MOST_UNDECIDED` boxes that hold all of these. The largest group is halved until there are that many."""
    scaled, final = _scaled(whole, boxes), list[Integers]()
    groups = [(0.0, 0, np.arange(len(boxes)))] if len(boxes) else []
    while groups and len(groups) + len(final) < MOST_UNDECIDED:
        members = heapq.heappop(groups)[2]
        own, hull = scaled[members], _hull(scaled[members])
        centres = own.mean(axis=2)
        along = centres[:, np.ptp(centres, axis=0).argmax()]
        lower = along < (along.min() + along.max()) / 2
        if not lower.any() or _extents(hull) < POINTLIKE or (own == hull).all(axis=(1, 2)).any():
            final.append(members)
            continue
        for half in (members[lower], members[~lower]):
            heapq.heappush(groups, (-float(_extents(_hull(scaled[half]))), int(half[0]), half))
    hulls = [_hull(boxes[members]) for members in final + [group[2] for group in groups]]
    return sorted(hulls, key=lambda box: box.T.tolist())
