"""F, G and their dense Jacobians at an end point, with a test of rank that does not depend on units."""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model

# An end point is only about this accurate, so a smaller singular value may well be 0 at the point that it stands for.
RANK_TOLERANCE = 1e-7
# The gradients are also taken this far away, relative to the point, to see how large each can be.
_NEARBY = 1e-2


class Derivatives(NamedTuple):
    """In the model's rows and unit weights: F's, then G's."""

    values: Floats
    jacobian: Floats
    sizes: Floats  # of the Jacobian's entries near the point

    @classmethod
    def at(cls, model: Model, x: Floats) -> "Derivatives":
        point = model.at(x)
        jacobian = _dense(model, point.jacobian)
        nearby = _dense(model, model.at(x + _NEARBY * np.maximum(np.abs(x), 1)).jacobian)
        return cls(point.values, jacobian, np.maximum(np.abs(jacobian), np.where(np.isfinite(nearby), abs(nearby), 0)))

    def rank(self, rows: np.ndarray) -> int:
        """Rows and columns are scaled by `sizes`: by its own entries, a gradient that is all but 0 would look whole."""
        gradients, sizes = self.jacobian[rows], self.sizes[rows]
        for axis in (1, 0):
            scale = sizes.max(axis, keepdims=True, initial=np.finfo(float).tiny)
            gradients, sizes = gradients / scale, sizes / scale
        return int(np.count_nonzero(np.linalg.svd(gradients, compute_uv=False) > RANK_TOLERANCE))


def _dense(model: Model, entries: Floats) -> Floats:
    matrix = np.zeros((2 * model.n, model.n))
    matrix[np.repeat(np.arange(2 * model.n), np.diff(model.maps.indptr)), model.maps.indices] = entries
    return matrix
