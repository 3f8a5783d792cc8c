"""Small inputs, and short ways to read them."""

import io

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from gsoccp.model.compile import compile_problem
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read

# Not symmetric, so that a transposed reading shows.
M = np.array([[4.0, 1.0, 0.0], [-2.0, 3.0, 0.5], [0.0, -1.0, 5.0]])
Q = np.array([-1.0, 2.0, 0.25])

_SHAPE = {"shape": [2, 2], "base": 1, "values": [1, 2]}
_NAMED = {"F": ["u - a", "d"], "variables": ["u", "v"], "parameters": {"a": 1}, "definitions": {"d": "v^2 - 1/a"}}
_CONES = [
    {"type": "soc", "dim": 2, "weights": [2], "count": 1},
    {"type": "box", "dim": 2, "lower": [0, "-inf"], "upper": 1},
    {"type": "coulomb", "dim": 2, "mu": [0.5]},
]
_OPTIONS = {"formulation": "mixed", "starts": 3, "seed": 1, "x0": [[1, 2], [3, 4]], "refine": True, "time_limit": 5}
_COO = {"matrix": {"format": "coo", "rows": [1, 2], "cols": [2, 1], **_SHAPE}, "offset": [1, 2]}
_CSR = {"matrix": {"format": "csr", "indptr": [1, 2, 3], "indices": [2, 1], **_SHAPE}}
_DENSE = {"matrix": {"format": "dense", "shape": [2, 2], "order": "column", "values": [1, 2, 3, 4]}}
REQUESTS = [
    ("solve", {"problem": {**_NAMED, "G": {"matrix": [[1, 2], [3, 4]]}, "weights": [2]}, "options": _OPTIONS}),
    ("solve", {"problem": {"F": _COO, "G": _CSR}, "options": {"start_box": {"low": [0, 1], "high": 2}}}),
    ("solve", {"problem": {"F": [f"x{i}" for i in range(1, 7)], "cones": _CONES}}),
    ("check", {"problem": {"F": _DENSE}, "x": [1, 2], "tolerance": 1e-6}),
    ("batch", {"problem": _NAMED, "parameter_sets": [{"a": 2}, {"a": 3}], "warm_start": True, "options": _OPTIONS}),
    ("batch", {"problems": [_NAMED, {"F": ["x1"]}], "options": {"keep_points": True}}),
    ("compare", {"problem": _NAMED, "formulations": [4, "auto"], "options": {"max_iterations": 5}}),
]
# min x0 + 0.5 with x in a second-order cone, x1 = 3 and x2 = 4.
CBF = (
    "# A sample\nVER\n3\n\nOBJSENSE\nMIN\n\nVAR\n3 1\nQ 3\n\nCON\n2 1\nL= 2\n\nOBJACOORD\n1\n0 1\n\nOBJBCOORD\n0.5\n\n"
    "ACOORD\n2\n0 1 1\n1 2 1\n\nBCOORD\n2\n0 -3\n1 -4\n"
)
# As Octave 7 writes them. The text and the cell each hide another M.
_OCTAVE_VALUES = [
    ("M", "sparse matrix", "# nnz: 4\n# rows: 3\n# columns: 3\n\n1 1 1\n2 1 7\n2 2 2\n3 3 3"),
    ("text", "string", "# elements: 1\n# length: 28\na\n# name: M\n# type: scalar\n1"),
    ("cells", "cell", "# rows: 1\n# columns: 1"),
    ("<cell-element>", "scalar struct", "# ndims: 2\n 1 1\n# length: 1"),
    ("M", "complex scalar", "(1,2)"),
    ("q", "double_range", "# base, limit, increment\n1 5 2"),
    ("N", "permutation matrix", "# size: 3\n# orient: c\n2\n3\n1"),
    ("p", "global matrix", "# rows: 3\n# columns: 1\n -1\n 0.5\n 2"),
    ("K", "scalar struct", "# ndims: 2\n 1 1\n# length: 3"),
    ("l", "scalar", "1"),
    ("q", "int32 matrix", "# ndims: 2\n 1 1\n 2"),
    ("s", "matrix", "# rows: 0\n# columns: 0"),
]
OCTAVE = "# Created by Octave\n" + "".join("# name: {}\n# type: {}\n{}\n\n\n".format(*v) for v in _OCTAVE_VALUES)


def mat(compressed=False, **variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=compressed)
    return stream.getvalue()


def mat_4(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, format="4")
    return stream.getvalue()


def mat_73(**variables):
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        _store_as_matlab(file, variables)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


def _store_as_matlab(group, variables):
    for name, value in variables.items():
        kind = "struct" if isinstance(value, dict) else "char" if isinstance(value, str) else "double"
        if kind == "struct":
            _store_as_matlab(group.create_group(name), value)
        elif sp.issparse(value):
            parts = {"data": value.data, "ir": value.indices.astype("u8"), "jc": value.indptr.astype("u8")}
            group.create_group(name).update(parts)
            group[name].attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif np.size(value) == 0:
            group.create_dataset(name, data=np.zeros(2, "u8")).attrs["MATLAB_empty"] = np.uint8(1)
        else:
            group[name] = np.atleast_2d(list(value.encode()) if kind == "char" else value).T
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)


def npz(compressed=False, **arrays):
    (np.savez_compressed if compressed else np.savez)(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def value_of(text, x=(2.0, 3.0), **fields):
    model = compile_problem(read(Problem, {"F": [text] + ["0"] * (len(x) - 1), **fields}))
    return model.at(np.array(x, float)).values[0]


def refusal(function, *arguments, **keywords):
    with pytest.raises(InvalidInput) as caught:
        function(*arguments, **keywords)
    assert len(str(caught.value)) < 300
    return caught.value
