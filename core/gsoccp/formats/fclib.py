"""FCLIB's frictional contact problems, with or without equality constraints and their multipliers l.

local:   x = (r, l)      u = W r + V l + q,   Vᵀr + R l + s = 0
global:  x = (r, v, l)   u = Hᵀv + w,         M v = H r + G l + f,   Gᵀv + b = 0

The equations are `free` rows after the contacts, so a global problem stays as sparse as its file.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from gsoccp.compiled.arrays import Floats
from gsoccp.formats.hdf5 import Group, open_hdf5
from gsoccp.schema.document import read_part
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance

# What a matrix's `nz` holds in place of a number of triplets.
_CSC, _CSR = -1, -2
_MIRRORED = "The file holds one triangle of the mass matrix M, which was mirrored."


def read_fclib(data: bytes) -> tuple[Problem, Provenance]:
    with open_hdf5(data) as root:
        name = next((name for name in _READERS if name in root), None)
        if name is None:
            raise InvalidInput("this HDF5 file has no group `fclib_local` or `fclib_global`", "file")
        group = root.group(name)
        dim, mu = _read_contacts(group)
        blocks, offsets, provenance = _READERS[name](group, dim * len(mu))
    offset = np.concatenate(offsets)
    cones = [{"type": "coulomb", "dim": dim, "mu": mu}]
    if equations := len(offset) - dim * len(mu):
        cones.append({"type": "free", "dim": equations})
    return read_part(
        Problem, {"F": {"matrix": sp.block_array(blocks).tocsr(), "offset": offset}, "cones": cones}
    ), provenance


def _read_contacts(group: Group) -> tuple[int, Floats]:
    dim, vectors = group.integer("spacedim"), group.group("vectors")
    if dim not in (2, 3):
        raise InvalidInput(f"is {dim}, but contacts have 2 or 3 dimensions", group.field("spacedim"))
    contacts = vectors.length("mu")
    if contacts == 0:
        raise InvalidInput("is empty: the problem has no contact", vectors.field("mu"))
    check_limit("max_variables", dim * contacts, "variables", vectors.field("mu"))
    mu = vectors.reals("mu", contacts)
    if mu.min() < 0:
        raise InvalidInput(f"entry {mu.argmin()} is a negative friction coefficient", vectors.field("mu"))
    return dim, mu


_Parts = tuple[list[list[sp.csr_array | None]], list[Floats], Provenance]


def _read_local(group: Group, forces: int) -> _Parts:
    vectors = group.group("vectors")
    W, q = _read_matrix(group.group("W"), forces, forces), vectors.reals("q", forces)
    if "V" not in group and "R" not in group:
        return [[W]], [q], Provenance()
    V = _read_matrix(group.group("V"), forces)
    equations = V.shape[1]
    R = _read_matrix(group.group("R"), equations, equations)
    return [[W, V], [V.T, R]], [q, vectors.reals("s", equations)], Provenance()


def _read_global(group: Group, forces: int) -> _Parts:
    vectors = group.group("vectors")
    velocities = vectors.length("f")
    M, H = _read_matrix(group.group("M"), velocities, velocities), _read_matrix(group.group("H"), velocities, forces)
    f, w = vectors.reals("f", velocities), vectors.reals("w", forces)
    notes: tuple[str, ...] = ()
    if (sp.tril(M, -1).nnz == 0) != (sp.triu(M, 1).nnz == 0):
        M, notes = M + M.T - sp.diags_array(M.diagonal()), (_MIRRORED,)
    blocks, offsets = [[None, H.T], [-H, M]], [w, -f]
    if "G" in group:
        G = _read_matrix(group.group("G"), velocities)
        blocks = [[None, H.T, None], [-H, M, -G], [None, G.T, None]]
        offsets.append(vectors.reals("b", G.shape[1]))
    return blocks, offsets, Provenance(notes, slice(forces, forces + velocities), _local_offset_norm(M, H, f, w))


_READERS = {"fclib_local": _read_local, "fclib_global": _read_global}


def _local_offset_norm(M: sp.csr_array, H: sp.csr_array, f: Floats, w: Floats) -> float | None:
    """‖q‖ of the local form, q = HᵀM⁻¹f + w, which does not exist if M is singular."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            norm = float(np.linalg.norm(H.T @ splu(M.tocsc()).solve(f) + w))
    except RuntimeError:
        return None
    return norm if np.isfinite(norm) else None


def _read_matrix(group: Group, rows: int, columns: int | None = None) -> sp.csr_array:
    shape, nz = (group.integer("m"), group.integer("n")), group.integer("nz")
    check_limit("max_variables", max(shape), "rows or columns", group.path)
    if shape[0] != rows or min(shape) < 0 or columns not in (None, shape[1]):
        needed = f"{rows:,} rows" if columns is None else f"{rows:,} by {columns:,}"
        raise InvalidInput(f"is {shape[0]:,} by {shape[1]:,}, but the vectors need {needed}", group.path)
    if nz < _CSR:
        raise InvalidInput(f"is {nz}, but must be -1 (CSC), -2 (CSR) or a number of triplets", group.field("nz"))
    if nz >= 0:
        # In triplets, `p` holds the columns.
        outer = group.integers("p", nz, padded=True)
        _check_indices(outer, shape[1], group.field("p"))
    else:
        lines = shape[0] if nz == _CSR else shape[1]
        pointers = group.integers("p", lines + 1, padded=True)
        if pointers[0] != 0 or (np.diff(pointers) < 0).any() or pointers[-1] > group.length("i"):
            raise InvalidInput("must start at 0, never fall, and end within `i`", group.field("p"))
        outer = np.arange(lines).repeat(np.diff(pointers))
    inner, values = group.integers("i", len(outer), padded=True), group.reals("x", len(outer), padded=True)
    _check_indices(inner, shape[1] if nz == _CSR else shape[0], group.field("i"))
    matrix = sp.coo_array((values, (outer, inner) if nz == _CSR else (inner, outer)), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _check_indices(indices: np.ndarray, size: int, field: str) -> None:
    if (outside := (indices < 0) | (indices >= size)).any():
        raise InvalidInput(f"entry {outside.argmax()} is {indices[outside.argmax()]}, outside 0 to {size - 1}", field)
