"""MATLAB's version 7.3 files: HDF5, with each array transposed, and a group for a struct or a sparse matrix."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from gsoccp.formats.compression import too_large_inflated
from gsoccp.formats.hdf5 import Group, open_hdf5
from gsoccp.formats.workspace import NamedArrays, NotNumbers
from gsoccp.schema.limits import LIMITS, check_limit
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.wording import shorten

_NUMERIC = (b"double", b"single", b"logical", b"int", b"uint")
_OTHER_CLASSES = {b"cell": "a cell array", b"struct": "a struct", b"char": "text"}
_MOST_FIELDS, _BYTES_OF_A_NUMBER = 100, 8


def read_matlab_hdf5(data: bytes) -> tuple[Problem, Provenance]:
    workspace, reader = NamedArrays(), _Reader()
    with open_hdf5(data) as root:
        for name in root.names():
            if not name.startswith("#"):  # where cells and objects keep their contents
                workspace.add(name, partial(reader.value, root, name, f"file.{name}", may_be_struct=True))
    return workspace.problem()


class _Reader:
    def __init__(self) -> None:
        self._room = LIMITS.max_body_bytes

    def value(self, group: Group, name: str, field: str, may_be_struct: bool = False) -> Any:
        kind = group.attribute(name, "MATLAB_class")
        if group.attribute(name, "MATLAB_empty"):
            return None
        if kind == b"struct" and may_be_struct:
            struct = group.group(name)
            parts = list(itertools.islice(struct.names(), _MOST_FIELDS))
            return {part: self.value(struct, part, f"{field}.{shorten(part)}") for part in parts}
        if kind is not None and not (isinstance(kind, bytes) and kind.startswith(_NUMERIC)):
            raise NotNumbers(f"expected numbers, got {_OTHER_CLASSES.get(kind, 'an object')}", field)
        if group.is_group(name):
            return self._sparse(group.group(name), int(group.attribute(name, "MATLAB_sparse")), field)
        return self._array(group, name).T

    def _array(self, group: Group, name: str) -> Any:
        self._room -= _BYTES_OF_A_NUMBER * group.length(name)
        if self._room < 0:
            raise too_large_inflated()
        return group.array(name)

    def _sparse(self, group: Group, rows: int, field: str) -> Any:
        """A matrix of zeros has only its column pointers."""
        check_limit("max_variables", rows, "rows", field)
        pointers = self._array(group, "jc").ravel().astype(np.int64, casting="same_kind")
        if rows == 0 or len(pointers) < 2:
            return None
        stored = int(pointers[-1])
        values, indices = (self._array(group, part).ravel() if stored else pointers[:0] for part in ("data", "ir"))
        parts = values[:stored].astype(float), indices[:stored].astype(np.int64, casting="same_kind"), pointers
        matrix = sp.csc_array(parts, shape=(rows, len(pointers) - 1))
        matrix.check_format(full_check=True)
        return matrix
