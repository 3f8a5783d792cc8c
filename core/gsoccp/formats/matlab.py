"""MATLAB's level 5 files, as `save -v6` and `-v7` write them (The MathWorks, "MAT-File Format").

`scipy.io.loadmat` trusts the sizes and type codes in a file: a damaged one can exhaust memory or crash the process.
This reader takes only numeric arrays, sparse matrices and one struct of them, each a view of bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gsoccp.formats.compression import inflate
from gsoccp.formats.workspace import NamedArrays, NotNumbers
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import LIMITS
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.wording import shorten

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _NUMERIC, _OPAQUE = 2, 5, range(6, 16), 17
_OTHER_CLASSES = {1: "a cell array", _STRUCT: "a struct", 4: "text"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_ENOUGH_FOR_A_NAME = 1024
_MOST_FIELDS = 10_000


class _Element(NamedTuple):
    type: int
    body: memoryview
    order: str

    def numbers(self, dtype: str | None = None) -> Any:
        return np.frombuffer(self.body, self.order + (dtype or _NUMBER_TYPES[self.type]))

    def integers(self) -> Any:
        return self.numbers().astype(np.int64, casting="same_kind")


class _Array(NamedTuple):
    flags: int
    shape: list[int]
    name: str
    rest: Iterator[_Element]


def is_matlab(data: bytes) -> bool:
    return data[_HEADER_BYTES - 4 : _HEADER_BYTES] in _BYTE_ORDERS


def is_matlab_hdf5(data: bytes) -> bool:
    """Version 7.3 has the same header, with the next version number, and HDF5 after it."""
    return data[_HEADER_BYTES - 4 : _HEADER_BYTES] in (b"\x00\x02IM", b"\x02\x00MI") or data.startswith(b"MATLAB 7.3")


def read_matlab(data: bytes) -> tuple[Problem, Provenance]:
    try:
        workspace = _read_variables(data)
    except InvalidInput as error:
        raise type(error)(error.cause, error.field or "file") from None
    except (ValueError, TypeError, LookupError, StopIteration, struct.error, zlib.error):
        raise InvalidInput("the .mat file is damaged or cut short", "file") from None
    return workspace.problem()


def _read_variables(data: bytes) -> NamedArrays:
    order, room = _BYTE_ORDERS[data[_HEADER_BYTES - 4 : _HEADER_BYTES]], LIMITS.max_body_bytes

    def read(element: _Element, name: str) -> Any:
        nonlocal room
        if element.type == _COMPRESSED:
            inflated, _ = inflate(element.body, room)
            room -= len(inflated)
            element = next(_elements(memoryview(inflated), order))
        return _value(element, f"file.{name}", may_be_struct=True)

    workspace = NamedArrays()
    for element in _elements(memoryview(data)[_HEADER_BYTES:], order):
        workspace.add(name := _peek_name(element), partial(read, element, name))
    return workspace


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    offset = 0
    while offset < len(data):
        kind, length = struct.unpack_from(order + "II", data, offset)
        if kind >> 16:  # up to four bytes are packed into the tag
            yield _Element(kind & 0xFFFF, data[offset + 4 : offset + 4 + min(kind >> 16, 4)], order)
            offset += 8
            continue
        # Only a matrix may claim more than there is: Octave overstates the length of some.
        if offset + 8 + length > len(data) and kind != _MATRIX:
            raise ValueError("cut short")
        yield _Element(kind, data[offset + 8 : offset + 8 + length], order)
        offset += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


def _peek_name(element: _Element) -> str:
    """So that the rest of a saved workspace is never inflated."""
    if element.type == _COMPRESSED:
        start = zlib.decompressobj().decompress(element.body[: 64 * _ENOUGH_FOR_A_NAME], _ENOUGH_FOR_A_NAME)
        element = next(_elements(memoryview(start), element.order))
    return _open(element).name


def _open(element: _Element) -> _Array:
    if element.type != _MATRIX:
        raise ValueError("not an array")
    parts = _elements(element.body, element.order)
    flags = int(next(parts).integers()[0])
    shape = [] if flags & 0xFF == _OPAQUE else next(parts).integers()[:32].tolist()
    if min(shape, default=0) < 0:
        raise ValueError("negative size")
    return _Array(flags, shape, bytes(next(parts).body[:64]).decode("latin-1"), parts)


def _value(element: _Element, field: str, may_be_struct: bool = False) -> Any:
    if not element.body:
        return None
    array = _open(element)
    kind = array.flags & 0xFF
    if 0 in array.shape:
        return None
    if array.flags & _COMPLEX_FLAG:
        raise NotNumbers("expected real numbers, got complex ones", field)
    if kind in _NUMERIC:
        return next(array.rest).numbers().reshape(array.shape, order="F")
    if kind == _SPARSE:
        return _sparse(array)
    if kind == _STRUCT and may_be_struct and math.prod(array.shape) == 1:
        return _struct(array, field)
    raise NotNumbers(f"expected numbers, got {_OTHER_CLASSES.get(kind, 'an object')}", field)


def _sparse(array: _Array) -> Any:
    indices, indptr, values = next(array.rest).integers(), next(array.rest).integers(), next(array.rest)
    stored = int(indptr[-1])
    # MATLAB labels the bytes of a logical sparse matrix as doubles.
    data = values.numbers("u1" if array.flags & _LOGICAL_FLAG and len(values.body) < 8 * stored else None)
    matrix = sp.csc_array((data[:stored].astype(np.float64), indices[:stored], indptr), shape=tuple(array.shape))
    matrix.check_format(full_check=True)
    return matrix


def _struct(array: _Array, field: str) -> dict[str, Any]:
    width, packed = int(next(array.rest).integers()[0]), next(array.rest).body
    if len(packed) > width * _MOST_FIELDS:
        raise ValueError("too many fields")
    fields = {}
    for start in range(0, len(packed), width):
        name = bytes(packed[start : start + width]).partition(b"\0")[0].decode("latin-1")
        fields[name] = _value(next(array.rest), f"{field}.{shorten(name)}")
    return fields
