import gzip
import io
import json
import struct
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp

from gsoccp.formats import read_file, read_request
from gsoccp.formats.compression import gunzip
from gsoccp.schema.errors import TooLarge
from gsoccp.schema.limits import LIMITS
from tests.input.samples import M, Q, mat, npz, refusal

DOCUMENT = {"F": {"matrix": M.tolist(), "offset": Q.tolist()}}
COO, CSC = sp.coo_array(M), sp.csc_array(M)


def zipped(member, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        archive.writestr("M.npy", member)
    return stream.getvalue()


def npy_header(shape):
    np.lib.format.write_array_header_1_0(out := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape})
    return out.getvalue()


FILES = {
    "mat": mat(M=M, q=Q),
    "mat, compressed": mat(M=M, q=Q[:, None], N=[], compressed=True),
    "mat, sparse": mat(M=CSC, q=sp.csc_array(Q[:, None])),
    "npz": npz(M=M, q=Q),
    "npz, by columns": npz(M=np.asfortranarray(M, ">f4"), q=Q[:, None], compressed=True),
    "npz, coo": npz(M_data=COO.data, M_row=COO.row, M_col=COO.col, M_shape=COO.shape, q=Q),
    "npz, csc": npz(
        q=Q, **{f"M.{name}": getattr(CSC, name) for name in ("data", "indices", "indptr", "shape", "format")}
    ),
    "problem": json.dumps(DOCUMENT).encode("utf-16"),
    "gzipped request": gzip.compress(json.dumps({"name": "a", "problem": DOCUMENT}).encode()),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_problem(name):
    problem, provenance = read_file(FILES[name])
    assert np.array_equal(problem.F.csr().toarray(), M)
    assert np.array_equal(problem.F.vector(), Q)
    assert (problem.G, problem.cones, provenance.notes) == (None, None, ())


def test_big_endian_mat_with_doubles_stored_as_bytes():
    parts = struct.pack(">8I", 6, 8, 6, 0, 5, 8, 2, 2) + b"\0\1\0\1M\0\0\0" + b"\0\4\0\2\1\2\3\4"
    data = b"MATLAB 5.0".ljust(124) + b"\1\0MI" + struct.pack(">2I", 14, len(parts)) + parts
    assert read_file(data)[0].F.csr().toarray().tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize("save", [mat, npz])
def test_second_map_and_weights(save):
    problem, _ = read_file(save(M=M, N=M.T, p=Q, weights=[2, 0]))
    assert np.array_equal(problem.G.csr().toarray(), M.T)
    assert (problem.G.vector().tolist(), problem.weights.tolist()) == (Q.tolist(), [2, 0])
    assert np.array_equal(read_file(save(M=M, p=Q))[0].G.csr().toarray(), np.eye(3))


@pytest.mark.parametrize(
    "data",
    [
        mat(M=np.eye(10), K={"q": [2, 2, 3], "s": 0, "r": [], "l": 2.0, "f": 1}),
        npz(M=np.eye(10), K_q=[2, 2, 3], K_l=2, K_f=1),
    ],
    ids=["mat", "npz"],
)
def test_sedumi_cones_are_in_sedumis_order(data):
    blocks = [(block.type, block.dim, block.count) for block in read_file(data)[0].blocks]
    assert blocks == [("free", 1, 1), ("nonneg", 2, 1), ("soc", 2, 2), ("soc", 3, 1)]


def test_other_variables_are_skipped_and_named():
    _, provenance = read_file(mat(M=M, q=Q, b=Q, cells=np.array(["a", 1], object), compressed=True))
    assert provenance.notes == ("The file's other variables were not used: b, cells.",)


BAD_FILES = {
    "is empty": b"",
    "none of the known formats": b"hello\n",
    "HDF5 file is damaged": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n",
    "numpy.savez": npy_header((1,)),
    "no matrix `M` for F(x) = Mx + q; it holds A, b": mat(A=M, b=Q),
    "has 'Q' but no `q`": npz(M=M, Q=Q),
    "file.K.s: semidefinite cones": npz(M=M, K_s=[3]),
    "file.K: the blocks cover 2 rows, but M has 3": mat(M=M, K={"l": 2}),
    "file.K.l: expected one number": mat(M=M, K={"l": [1, 2]}),
    "file.q: has 2 entries": mat(M=M, q=[1, 2]),
    "file.N: has 2 rows": mat(M=M, N=np.eye(2)),
    "file.M: expected real numbers, got complex": mat(M=M * 1j),
    "file.M: expected numbers, got text": mat(M="abc"),
    "file.M[0][2]: expected a number, got NaN": npz(M=np.where(M, M, np.nan)),
    "file.M: is a pickled Python object": npz(M=CSC),
    "file.M.format: is required": npz(M_data=CSC.data, M_indices=CSC.indices, M_indptr=CSC.indptr, M_shape=(3, 3)),
    "GSOCCP_MAX_VARIABLES": npz(M_data=[1], M_row=[0], M_col=[0], M_shape=(10**12, 10**12)),
    ".mat file is damaged": mat(M=M)[:-9],
    ".npz file is damaged": zipped(npy_header((10**6, 10**6))),
    "that NumPy does not use": zipped(npy_header((0,)), zipfile.ZIP_BZIP2),
    "cut short": gzip.compress(b"{}")[:-2],
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_file(message):
    assert message in str(refusal(read_file, BAD_FILES[message]))


@pytest.mark.parametrize("save", [mat, npz, lambda **_: gzip.compress(b" " * 10**6)])
def test_inflation_is_bounded(monkeypatch, save):
    data = save(M=np.zeros((300, 300)), compressed=True)
    monkeypatch.setattr(LIMITS, "max_body_bytes", 10_000)
    error = refusal(read_file, data)
    assert isinstance(error, TooLarge)
    assert "once inflated" in error.cause


def test_gunzip_joins_members_up_to_the_limit_exactly():
    data = gzip.compress(b"abc") + gzip.compress(b"de")
    assert gunzip(data, 5) == b"abcde"
    assert isinstance(refusal(gunzip, data, 4), TooLarge)


def test_given_options_win_over_a_files_own():
    data = json.dumps({"problem": DOCUMENT, "options": {"seed": 1, "starts": 2}}).encode()
    options = read_request(data, {"seed": 5})[0].options
    assert (options.seed, options.starts) == (5, 2)
    assert "did you mean 'options'" in refusal(read_request, data.replace(b"options", b"optoins")).cause
