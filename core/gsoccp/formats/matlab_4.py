"""MATLAB's level 4 files, as `save -v4` writes them: matrices in a row, each after five numbers and its name."""

import struct
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gsoccp.formats.triplets import from_triplets
from gsoccp.formats.workspace import NamedArrays, NotNumbers
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance

_HEAD_BYTES, _LONGEST_NAME = 20, 4096
# The digits of a matrix's type: its byte order, 0, its kind of number, and whether it is full, text or sparse.
_BYTE_ORDERS, _NUMBER_TYPES, (_FULL, _TEXT, _SPARSE) = "<>", ("f8", "f4", "i4", "i2", "u2", "u1"), range(3)


class _Head(NamedTuple):
    name: str
    dtype: np.dtype
    shape: tuple[int, int]
    kind: int
    parts: int  # 2 if it is complex
    start: int

    @property
    def end(self) -> int:
        return self.start + self.parts * self.shape[0] * self.shape[1] * self.dtype.itemsize


def is_matlab_4(data: bytes) -> bool:
    return _read_head(data, 0) is not None


def read_matlab_4(data: bytes) -> tuple[Problem, Provenance]:
    workspace, offset = NamedArrays(), 0
    while offset < len(data):
        if (head := _read_head(data, offset)) is None or head.end > len(data):
            raise InvalidInput("the .mat file is damaged or cut short", f"file, byte {offset:,}")
        workspace.add(head.name, partial(_value, data, head))
        offset = head.end
    return workspace.problem()


def _read_head(data: bytes, offset: int) -> _Head | None:
    for machine, order in enumerate(_BYTE_ORDERS if offset + _HEAD_BYTES < len(data) else ""):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", data, offset)
        number, kind = divmod(code - 1000 * machine, 10)
        if 0 <= number < len(_NUMBER_TYPES) and kind <= _SPARSE and imaginary <= 1 and 1 < length <= _LONGEST_NAME:
            start = offset + _HEAD_BYTES + length
            name, end, _ = data[offset + _HEAD_BYTES : start].decode("latin-1").partition("\0")
            if end and name.isidentifier():
                return _Head(name, np.dtype(order + _NUMBER_TYPES[number]), (rows, columns), kind, 1 + imaginary, start)
    return None


def _value(data: bytes, head: _Head) -> Any:
    field, (rows, columns) = f"file.{head.name}", head.shape
    if rows * columns == 0:
        return None
    if head.kind == _TEXT:
        raise NotNumbers("expected numbers, got text", field)
    if head.parts > 1 or (head.kind == _SPARSE and columns != 3):
        raise NotNumbers("expected real numbers, got complex ones", field)
    table = np.frombuffer(data, head.dtype, rows * columns, head.start).reshape(head.shape, order="F")
    # A sparse matrix is a table of its entries, whose last row holds its size.
    return table if head.kind == _FULL else from_triplets(table[:-1], table[-1, :2], field)
