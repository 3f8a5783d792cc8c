"""A contact problem in global form as the Newton methods see it: with its bodies, or with those eliminated."""

import dataclasses

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.methods.contact.bodies import Bodies, find_bodies
from gsoccp.methods.sparse.scaled import ScaledModel, State
from gsoccp.model.model import Model
from gsoccp.schema.sizes import FEWEST_ELIMINATED

# Where contacts outnumber bodies, as in a dense packing, the factors are smaller if the contacts go first.
_LEAST_EXCESS = 2
_MOST_PRODUCTS_PER_ENTRY = 30


class GlobalModel(ScaledModel):
    """Each of its points has the v that its forces give, so that the bodies' equations hold to rounding."""

    def __init__(self, model: Model, bodies: Bodies) -> None:
        super().__init__(model)
        self._eliminated = bodies

    def enter(self, x: Floats) -> State | None:
        return super().enter(x[: self.n])

    def user_point(self, y: Floats) -> Floats:
        return self._eliminated.complete(super().user_point(y))


def scale_model(model: Model) -> ScaledModel:
    bodies = find_bodies(model) if model.has_contacts else None
    if bodies is None or bodies.kept == 0:
        return ScaledModel(model)
    maps, kept = model.maps, bodies.kept
    uses = np.bincount(maps.indices[: maps.indptr[kept]], minlength=model.n)[kept:]
    stays_sparse = uses @ np.diff(bodies.response.indptr) <= _MOST_PRODUCTS_PER_ENTRY * len(maps.indices)
    if stays_sparse and model.n - kept >= max(FEWEST_ELIMINATED, _LEAST_EXCESS * kept):
        model = _condensed(model, bodies)
    return GlobalModel(model, bodies)


def _condensed(model: Model, bodies: Bodies) -> Model:
    """The local form."""
    kept, rows = bodies.kept, np.r_[: bodies.kept, model.n : model.n + bodies.kept]
    origin = model.at(np.zeros(model.n))
    jacobian = model.jacobian(origin)[rows]
    matrix = jacobian[:, :kept] + jacobian[:, kept:] @ bodies.response
    offset = origin.values[rows] + jacobian[:, kept:] @ bodies.drift
    pattern = {"indptr": matrix.indptr.astype(np.uint32), "indices": matrix.indices.astype(np.uint32)}
    maps = model.maps._replace(linear=matrix.data, offset=offset, **pattern)
    return dataclasses.replace(model, maps=maps, cones=model.cones.leading(kept), user_rows=np.arange(kept))
