"""NumPy's .npz archives. Nothing is unpickled, and no array is larger than the bytes that hold it.

An archive has no structs and no sparse matrices, so their parts are arrays of their own: `K.f`, `K.l` and `K.q`;
`M.data` with `M.indices`, `M.indptr` and `M.format`, or with `M.row` and `M.col`; and `M.shape`. `_` serves as `.` too.
"""

import io
import math
import re
import tokenize
import warnings
import zipfile
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from gsoccp.formats.companions import ZIP_DAMAGE, is_zip, member_names
from gsoccp.formats.compression import too_large_inflated
from gsoccp.formats.workspace import NAMES, NamedArrays, NotNumbers
from gsoccp.schema.document import read_tagged
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import LIMITS
from gsoccp.schema.matrices import MATRIX_FORMATS
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.wording import within

_PART = re.compile(r"(K)[._](.+)|([MNW])[._](data|indices|indptr|row|col|shape|format)")
# SciPy's names for a sparse matrix's parts, where a `problem` document has others.
_RENAMED = {"data": "values", "row": "rows", "col": "cols"}
_HEADER_READERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_DAMAGE = (*ZIP_DAMAGE, TypeError, LookupError, SyntaxError, tokenize.TokenError)


def is_npz(data: bytes) -> bool:
    """A damaged archive counts as one, since that is what it most likely was."""
    return is_zip(data) and any(name.endswith(".npy") for name in member_names(data) or [".npy"])


def read_npz(data: bytes) -> tuple[Problem, Provenance]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
            wanted = {name: member for name, member in members.items() if name in NAMES or _PART.fullmatch(name)}
            if sum(member.file_size for member in wanted.values()) > LIMITS.max_body_bytes:
                raise too_large_inflated()
            workspace, wholes = NamedArrays(), dict[str, dict[str, zipfile.ZipInfo]]()
            for name, member in members.items():
                if _PART.fullmatch(name):
                    wholes.setdefault(name[0], {})[name] = member
                else:
                    workspace.add(name, partial(_read_array, archive, member, f"file.{name}"))
            for name, parts in wholes.items():
                workspace.add(name, partial(_join_parts, archive, name, parts))
    except InvalidInput:
        raise
    except _DAMAGE:
        raise InvalidInput("the .npz file is damaged or cut short", "file") from None
    return workspace.problem()


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, field: str) -> Any:
    # zipfile bounds its output only for these two methods, which are the ones NumPy uses.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InvalidInput("is compressed in a way that NumPy does not use", field)
    with archive.open(member) as stream, warnings.catch_warnings(action="ignore"):
        shape, by_columns, dtype = _HEADER_READERS[npy.read_magic(stream)](stream)
        if dtype.hasobject:
            advice = "K_f, K_l and K_q" if field == "file.K" else "a sparse M as M_data, M_row, M_col and M_shape"
            raise NotNumbers(f"is a pickled Python object, which is never loaded: save plain arrays, {advice}", field)
        body = stream.read(member.file_size)
    if dtype.itemsize == 0 or len(body) != math.prod(shape) * dtype.itemsize:
        raise ValueError("the header and the data disagree")
    if dtype.kind in "SU" and math.prod(shape) == 1 and field.endswith("format"):
        return body.replace(b"\0", b"").decode()
    if dtype.kind not in "fiub":
        raise NotNumbers(f"expected real numbers, got an array of {dtype.name}", field)
    return np.frombuffer(body, dtype).reshape(shape, order="F" if by_columns else "C")


def _join_parts(archive: zipfile.ZipFile, whole: str, members: dict[str, zipfile.ZipInfo]) -> Any:
    parts = {}
    for name, member in members.items():
        if (part := _RENAMED.get(name[2:], name[2:])) in parts:
            raise InvalidInput(f"`{whole}` is given twice", f"file.{name}")
        parts[part] = _read_array(archive, member, f"file.{name}")
    return parts if whole == "K" else _sparse(whole, parts)


def _sparse(name: str, parts: dict[str, Any]) -> Any:
    implied = {"format": "coo"} if "rows" in parts else {}
    try:
        return read_tagged(MATRIX_FORMATS, "format", {**implied, **parts, "base": 0})
    except InvalidInput as error:
        raise within(f"file.{name}", error) from None
