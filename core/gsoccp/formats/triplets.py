"""A sparse matrix from a table of rows, columns and values, with indices from 1."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit


def from_triplets(table: Any, shape: Any, field: str) -> Any:
    with np.errstate(invalid="ignore"):
        places, sizes = table[:, :2].astype(float), np.asarray(shape, float)
        is_whole = (sizes >= 0).all() and (sizes == np.floor(sizes)).all() and (places == np.floor(places)).all()
        if not (is_whole and (places >= 1).all() and (places <= sizes).all()):
            raise InvalidInput("an index of this sparse matrix lies outside it", field)
        check_limit("max_variables", sizes.max(), "rows or columns", field)
        if not sizes.all():
            return None
        return sp.coo_array((table[:, 2].astype(float), places.T.astype(int) - 1), shape=tuple(sizes.astype(int)))
