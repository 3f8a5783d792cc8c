"""A contact problem whose bodies are eliminated, where their mass matrix is diagonal and that leaves it sparse."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats
from gsoccp.cones.product import Cones
from gsoccp.methods.sparse.scaled import ScaledModel, State
from gsoccp.model.model import Model

# With fewer bodies' rows than this, setting up costs more than it saves.
_LEAST_BODIES = 300
# Where contacts outnumber bodies, as in a dense packing, the factors are smaller if the contacts go first.
_LEAST_EXCESS = 2
_MOST_PRODUCTS_PER_ENTRY = 30


class CondensedModel(ScaledModel):
    """The first rows and variables are kept. The rest are v, with v = response @ (kept variables) + drift."""

    def __init__(self, model: Model, blocks: int, jacobian: sp.csr_array) -> None:
        maps, cones, n, kept = model.maps, model.cones, model.n, int(model.cones.start[blocks])
        mobility = -1 / jacobian.diagonal()[kept:n]
        self._response, self._drift = sp.diags_array(mobility) @ jacobian[kept:n, :kept], mobility * maps.offset[kept:n]
        rows = np.r_[:kept, n : n + kept]
        by_kept, by_bodies = jacobian[rows][:, :kept], jacobian[rows][:, kept:]
        matrix, offset = by_kept + by_bodies @ self._response, maps.offset[rows] + by_bodies @ self._drift
        pattern = {"indptr": matrix.indptr.astype(np.uint32), "indices": matrix.indices.astype(np.uint32)}
        maps = maps._replace(linear=matrix.data, offset=offset, **pattern)
        cones = Cones(cones.kind[:blocks], cones.start[: blocks + 1], cones.constants[:blocks])
        super().__init__(dataclasses.replace(model, maps=maps, cones=cones, user_rows=np.arange(kept)))

    def enter(self, x: Floats) -> State | None:
        return super().enter(x[: self.n])

    def user_point(self, y: Floats) -> Floats:
        x = super().user_point(y)
        return np.concatenate((x, self._response @ x + self._drift))


def scale_model(model: Model) -> ScaledModel:
    """Condensed, if the model is contacts and then `free` rows that each give one variable."""
    cones, n = model.cones, model.n
    blocks = np.count_nonzero(cones.contacts())
    kept = int(cones.start[blocks])
    worthwhile = blocks and model.affine and n - kept >= max(_LEAST_BODIES, _LEAST_EXCESS * kept)
    if worthwhile and cones.free_rows()[kept:].all():
        pattern = model.maps.indices.astype(np.int64), model.maps.indptr.astype(np.int64)
        jacobian = sp.csr_array((model.maps.linear, *pattern), shape=(2 * n, n))
        masses, forces = jacobian[kept:n, kept:], np.diff(jacobian.indptr)[kept:n]
        products = np.bincount(jacobian[:kept].indices, minlength=n)[kept:] @ forces
        if (
            masses.nnz == np.count_nonzero(masses.diagonal()) == n - kept
            and products <= _MOST_PRODUCTS_PER_ENTRY * jacobian.nnz
        ):
            return CondensedModel(model, int(blocks), jacobian)
    return ScaledModel(model)
