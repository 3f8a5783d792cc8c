"""Problems in files, told apart by content. A new format is one module and one entry in `FORMATS`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gsoccp.formats.cbf import is_cbf, read_cbf
from gsoccp.formats.companions import is_bundle, load
from gsoccp.formats.compression import gunzip, is_gzip
from gsoccp.formats.cone_option import split_options, to_blocks, with_cone
from gsoccp.formats.documents import is_json, read_json, request_fields
from gsoccp.formats.matlab import is_matlab, read_matlab
from gsoccp.formats.nl import is_nl, read_nl
from gsoccp.formats.npz import is_npz, read_npz
from gsoccp.schema.document import is_omitted, read_part, to_object
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit
from gsoccp.schema.options import Options
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.requests import SolveRequest, WithOptions

__all__ = ["check_options", "identify", "load", "read_file", "read_request"]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SAVE_AS_V7 = "save it with save('problem.mat', 'M', 'q', '-v7')"
# Files that people send by mistake, by how they begin.
_NEAR_MISSES = {
    b"MATLAB 7.3": f"a MATLAB v7.3 file is not read: {_SAVE_AS_V7}",
    b"# Created by Octave": f"Octave's text format is not read: {_SAVE_AS_V7}",
    b"Octave-1-": f"Octave's binary format is not read: {_SAVE_AS_V7}",
    b"\x93NUMPY": "a .npy file holds one unnamed array: save it with numpy.savez('problem.npz', M=M, q=q)",
    b"--": "this is a multipart form: send the file itself as the body, as curl's --data-binary @FILE does",
}


class Format(NamedTuple):
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes], tuple[Problem, Provenance]]


def _read_fclib(data: bytes) -> tuple[Problem, Provenance]:
    # Imported here, so that only those who read HDF5 wait for h5py to load.
    from gsoccp.formats.fclib import read_fclib

    return read_fclib(data)


FORMATS = {
    "FCLIB HDF5": Format(lambda data: data.startswith(_HDF5), _read_fclib),
    "MATLAB .mat (v6 or v7)": Format(is_matlab, read_matlab),
    "AMPL .nl": Format(lambda data: is_nl(data) or is_bundle(data), read_nl),
    "CBF": Format(is_cbf, read_cbf),
    "NumPy .npz": Format(is_npz, read_npz),
    "JSON": Format(is_json, read_json),
}


def identify(data: bytes) -> Format:
    """From the first bytes alone."""
    check_limit("max_body_bytes", len(data), "bytes")
    for beginning, advice in _NEAR_MISSES.items():
        if data.startswith(beginning):
            raise InvalidInput(advice, "file")
    for candidate in FORMATS.values():
        if candidate.recognises(data):
            return candidate
    raise InvalidInput(f"is none of the known formats: {', '.join(FORMATS)}" if data else "is empty", "file")


def read_file(data: bytes) -> tuple[Problem, Provenance]:
    """The problem in a file of any format, gzipped or not."""
    data = gunzip(data) if is_gzip(data) else data
    return identify(data).read(data)


def read_request(data: bytes, options: Mapping[str, Any] | None = None) -> tuple[SolveRequest, Provenance]:
    """A file as a request. JSON may hold a whole one or a bare problem; `options` win over the file's own."""
    data = gunzip(data) if is_gzip(data) else data
    if (found := identify(data)).read is read_json:
        return as_request(request_fields(data), Provenance(), options or {})
    problem, provenance = found.read(data)
    return as_request({"problem": problem}, provenance, options or {})


def as_request(
    fields: dict[str, Any], provenance: Provenance, options: Mapping[str, Any]
) -> tuple[SolveRequest, Provenance]:
    """`options` may also hold the cone of a file that names none."""
    given, cone = split_options(options)
    if provenance.start is not None and is_omitted(given.get("x0")):
        given["x0"] = provenance.start
    if given:
        own = fields.get("options")
        fields["options"] = given if is_omitted(own) else {**to_object(own), **given}
    request = read_part(SolveRequest, fields)
    if cone is not None:
        request.problem = with_cone(request.problem, cone)
    return request, provenance


def check_options(options: Mapping[str, Any]) -> Options:
    """As far as they can be checked without the file."""
    given, cone = split_options(options)
    to_blocks(cone, 0)
    return read_part(WithOptions, {"options": given}).options
