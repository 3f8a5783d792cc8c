"""The bodies of a contact problem in global form: the `free` rows after all others, and their variables v."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gsoccp.compiled.arrays import Floats
from gsoccp.linear.components import label_square
from gsoccp.model.model import Model
from gsoccp.newton.constants import ROUNDING
from gsoccp.schema.sizes import LARGEST_DENSE_MATRIX


class Bodies(NamedTuple):
    """Their equations, solved: v = response @ (the first `n_forces` variables) + free_velocity."""

    n_forces: int
    response: sp.csr_array
    free_velocity: Floats  # v with no contact forces
    inverse: sp.csr_array  # of their mass matrix

    def complete(self, x: Floats) -> Floats:
        """x with the v that its forces give."""
        return np.concatenate((x[: self.n_forces], self.response @ x[: self.n_forces] + self.free_velocity))


def find_bodies(model: Model) -> Bodies | None:
    """None if there are none, or if their mass matrix is singular, or has large blocks."""
    n, free = model.n, model.cones.free_rows()
    if not (free[-1] and model.affine and model.G_is_x and (model.user_rows == np.arange(n)).all()):
        return None
    n_forces, maps = 0 if free.all() else n - int(free[::-1].argmin()), model.maps
    entries = slice(maps.indptr[n_forces], maps.indptr[n])
    rows, columns = (
        np.arange(n - n_forces).repeat(np.diff(maps.indptr[n_forces : n + 1])),
        maps.indices[entries].astype(int),
    )
    values, own = maps.linear[entries], columns >= n_forces
    inverse = _invert(n - n_forces, rows[own], columns[own] - n_forces, values[own])
    if inverse is None:
        return None
    forces = sp.csr_array(
        (-values[~own], columns[~own], rows[~own].searchsorted(np.arange(n - n_forces + 1))), (n - n_forces, n_forces)
    )
    return Bodies(n_forces, inverse @ forces, inverse @ -maps.offset[n_forces:n], inverse)


def _with_independent_joints(blocks: Floats) -> Floats:
    """Blocks [[M, -G], [Gᵀ, 0]], in which the combinations of joint forces that move nothing are held at 0.

    A closed loop has more joint rows than it takes freedoms away. Its velocities are still unique, and this picks the
    least forces. A joint is a row with no mass.
    """
    masses = np.abs(np.diagonal(blocks, axis1=1, axis2=2))
    for block, mass in ((blocks[k], masses[k]) for k in np.flatnonzero((masses == 0).any(axis=1))):
        joints, freedoms = np.flatnonzero(mass == 0), np.flatnonzero(mass)
        if len(freedoms) and not block[np.ix_(joints, joints)].any():
            rows = block[np.ix_(joints, freedoms)] / np.sqrt(mass[freedoms])
            norms = np.linalg.norm(rows, axis=1)
            norms[norms <= ROUNDING * norms.max()] = norms.max() or 1.0  # a row of rounding stays as small as it is
            combinations, singular_values, _ = np.linalg.svd(rows / norms[:, None])
            dependent = norms[:, None] * combinations[:, np.count_nonzero(singular_values > ROUNDING) :]
            block[np.ix_(joints, joints)] = dependent @ dependent.T
    return blocks


def _invert(n: int, rows: np.ndarray, columns: np.ndarray, values: Floats) -> sp.csr_array | None:
    """Block by block, and all blocks of one size at once. The entries come in the order of their rows."""
    every = np.arange(n + 1, dtype=np.uint32)
    body = label_square(rows.searchsorted(every).astype(np.uint32), columns.astype(np.uint32), every)
    order, sizes = body.argsort(kind="stable"), np.bincount(body)
    if sizes.max() > LARGEST_DENSE_MATRIX:
        return None
    place, indptr = np.empty(n, int), np.append(0, sizes[body].cumsum())
    place[order] = np.arange(n) - (sizes.cumsum() - sizes).repeat(sizes)
    indices, data = np.empty(indptr[-1], int), np.zeros(indptr[-1])
    np.add.at(data, indptr[rows] + place[columns], values)
    for size in set(sizes.tolist()):
        members = order[sizes[body[order]] == size].reshape(-1, size)
        where = indptr[members][:, :, None] + np.arange(size)
        if size > 1:
            data[where] = _with_independent_joints(data[where])
        try:
            data[where] = np.linalg.inv(data[where]) if size > 1 or not data[where].all() else 1 / data[where]
        except np.linalg.LinAlgError:
            return None
        indices[where] = members[:, None, :]
    return sp.csr_array((data, indices, indptr), (n, n)) if np.isfinite(data).all() else None
