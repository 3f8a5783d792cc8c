"""Small inputs, and short ways to read them."""

import io

import numpy as np
import pytest
import scipy.io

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


def mat(compressed=False, **variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=compressed)
    return stream.getvalue()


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
