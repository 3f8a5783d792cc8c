import json
import math

import numpy as np
import pytest
import scipy.sparse as sp

from gsoccp.schema.errors import NotJson, TooLarge
from gsoccp.schema.limits import LIMITS
from gsoccp.schema.matrices import AffineMap
from gsoccp.schema.options import Options
from gsoccp.schema.reading import read
from gsoccp.schema.requests import BatchRequest, SolveRequest
from tests.input.samples import M, Q, refusal

CSR, CSC = sp.csr_array(M), sp.csc_array(M)
TWO = ["x1", "x2"]


def described(kind, **fields):
    return {"format": kind, "shape": [3, 3], **fields}


def coo(**changes):
    fields = {"format": "coo", "shape": [2, 2], "base": 0, "rows": [0, 1], "cols": [0, 1], "values": [1, 2]}
    return {"F": {"matrix": fields | changes}}


def csr(**changes):
    fields = {"format": "csr", "shape": [2, 2], "base": 0, "indptr": [0, 1, 2], "indices": [0, 1], "values": [1, 2]}
    return {"F": {"matrix": fields | changes}}


def understood(request):
    return read(SolveRequest, request).model_dump(mode="json")


@pytest.mark.parametrize(
    "matrix",
    [
        M.tolist(),
        M,
        np.asfortranarray(M, np.float32),
        list(M),
        M[:, :, None].tolist(),
        *(layout(M) for layout in (sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dia_matrix)),
        described("dense", order="row", values=M.ravel().tolist()),
        described("Dense", order="COLUMN", values=M.T.ravel().tolist()),
        described("dense", order="column", values=M.T.tolist()),
        described("csr", base=0, indptr=CSR.indptr, indices=CSR.indices, values=CSR.data),
        described("csc", base=1.0, indptr=CSC.indptr + 1.0, indices=CSC.indices + 1.0, values=CSC.data),
        described(
            "coo",
            base=1,
            rows=[3, 3, 1, 1, 2, 2, 2, 3],
            cols=[3, 2, 1, 2, 1, 2, 3, 3],
            values=[2, -1, *CSR.data[:5], 3],
        ),
    ],
)
def test_every_way_to_write_a_matrix(matrix):
    affine = read(AffineMap, {"matrix": matrix, "offset": Q[:, None]})
    assert np.array_equal(affine.csr().toarray(), M)
    assert affine.csr().has_canonical_format
    assert np.array_equal(affine.vector(), Q)


def test_sparse_matrix_without_entries_is_zero():
    assert read(SolveRequest, {"problem": coo(rows=[], cols=[], values=[])}).problem.F.csr().nnz == 0


def test_the_callers_matrix_is_left_alone():
    matrix = sp.csr_array(([1.0, 2.0, 3.0], [1, 0, 0], [0, 3, 3]), shape=(2, 2))
    assert read(AffineMap, {"matrix": matrix}).csr().toarray().tolist() == [[5, 1], [0, 0]]
    assert matrix.data.tolist() == [1, 2, 3]


def test_as_r_writes_it():
    problem = {"F": ["u - a", "d"], "variables": ["u", "v"], "parameters": {"a": 1}, "definitions": {"d": "v"}}
    box = {"type": "box", "dim": 2, "lower": [0, "-inf"], "upper": "inf"}
    plain = {"problem": problem | {"cones": [box]}, "options": {"starts": 5, "refine": False, "formulation": "mixed"}}
    boxed = b"""{"problem": {"F": [["u - a"], ["d"]], "G": {}, "variables": ["u", "v"], "parameters": {"a": [1]},
      "definitions": {"d": ["v"]}, "cones": [{"type": ["box"], "dim": [2], "lower": [0, "-Inf"], "upper": ["Inf"]}]},
      "options": {"starts": [5], "refine": [false], "formulation": [7], "seed": {}}}"""
    assert understood(boxed) == understood(plain)


def test_as_octave_writes_it():
    bare = b"""{"problem": {"F": {"matrix": 2, "offset": -1}, "G": "x", "variables": "x", "weights": [],
      "cones": {"type": "NonNeg", "dim": 1.0}}, "options": {"stop": "First-Solution", "x0": 3, "tolerance": null}}"""
    problem = {"F": {"matrix": [[2]], "offset": [-1]}, "G": ["x"], "variables": ["x"]}
    options = {"stop": "first_solution", "x0": [3]}
    assert understood(bare) == understood(
        {"problem": problem | {"cones": [{"type": "nonneg", "dim": 1}]}, "options": options}
    )


def test_a_struct_array_of_unlike_cones():
    cones = [{"type": "nonneg", "dim": 1, "weights": []}, {"type": "soc", "dim": 2, "weights": 2}]
    request = {"problem": {"F": [*TWO, "x3"], "cones": cones}}
    assert read(SolveRequest, request).problem.blocks[1].weights.tolist() == [2]
    cones[0]["weights"] = 2
    assert refusal(read, SolveRequest, request).field == "problem.cones[0].weights"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(encoding):
    assert read(SolveRequest, '{"problem": {"F": ["μ − 1"]}}'.encode(encoding)).problem.F == ["μ − 1"]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({}, "problem: is required"),
        ({"F": TWO, "wieghts": [1]}, "problem.wieghts: unknown field; did you mean 'weights'?"),
        ({"F": TWO, "G": ["x1"]}, "problem.G: has 1 row, but F has 2"),
        ({"F": [[1, 2], [3, 4]]}, "problem.F[0]: expected an expression as text, got a list of 2 items; a matrix"),
        ({"F": ["x1", None]}, "problem.F[1]: expected an expression as text, got null"),
        ({"F": TWO, "variables": ["a", "a"]}, "problem.variables[1]: the name 'a' appears twice"),
        ({"F": TWO, "parameters": {"a": None}}, "problem.parameters.a: expected a number, got null"),
        ({"F": TWO, "weights": [1, 1]}, "problem.weights: has 2 entries, but a cone of 2 rows"),
        ({"F": TWO, "weights": [1], "cones": {"type": "soc", "dim": 2}}, "not both"),
        ({"F": TWO, "cones": [{"type": "soc", "dim": 3}]}, "problem.cones: the blocks cover 3 rows, but F has 2"),
        ({"F": TWO, "cones": [{"type": "noneg", "dim": 2}]}, "cones[0].type: unknown value 'noneg'; did you mean"),
        ({"F": TWO, "cones": [{"type": "soc", "dim": 1.5}]}, "cones[0].dim: expected a whole number"),
        ({"F": TWO, "cones": [{"type": "free", "dim": 1, "count": 1e15}]}, "cones[0].count: 1e+15 rows are more"),
        ({"F": TWO, "cones": [{"type": "box", "dim": 2, "lower": [0, 3], "upper": 2}]}, "lower[1]: no number lies"),
        ({"F": TWO, "cones": [{"type": "box", "dim": 2, "upper": [0, None]}]}, 'write "inf"'),
        ({"F": TWO, "cones": [{"type": "box", "dim": 2, "upper": [[]]}]}, "upper: has 0 entries"),
        ({"F": TWO, "cones": [{"type": "coulomb", "dim": 2, "mu": [[]]}]}, "mu: is required"),
        ({"F": TWO, "cones": [{"type": "coulomb", "dim": 2, "mu": -1}]}, "mu[0]: a friction coefficient cannot"),
        ({"F": {"matrix": [[1, 2], [3, math.nan]]}}, "problem.F.matrix[1][1]: expected a number, got NaN"),
        ({"F": {"matrix": [[1, None], [3, 4]]}}, "problem.F.matrix[0][1]: expected a number, got null"),
        ({"F": {"matrix": [[1, 2], [True, 4]]}}, "problem.F.matrix[1][0]: expected a number, got true"),
        ({"F": {"matrix": [[10**400]]}}, "too large"),
        ({"F": {"matrix": [["1,5"]]}}, "got the text '1,5'"),
        ({"F": {"matrix": [[1, 2], [3]]}}, "problem.F.matrix[1]: has 1 entry"),
        ({"F": {"matrix": [[1, 2, 3], [4, 5, 6]]}}, "not 2 by 3"),
        ({"F": {"matrix": [1, 2, 3, 4]}}, "by rows or by columns"),
        ({"F": {"matrix": [[1]], "offset": [1, 2]}}, "problem.F.offset: has 2 entries, but the matrix needs 1"),
        ({"F": {"matrix": described("dense", values=M.tolist())}}, "problem.F.matrix.order: is required"),
        (coo(base=None), "problem.F.matrix.base: is required: 0 or 1"),
        (coo(base=1), "problem.F.matrix.rows[0]: index 0 is out of range"),
        (coo(cols=[0, 2]), "cols[1]: index 2 is out of range"),
        (coo(cols=[0, 0.5]), "cols[1]: expected an index"),
        (coo(values=[1]), "rows: has 2 entries"),
        (coo(shape=[10**12, 10**12]), "GSOCCP_MAX_VARIABLES"),
        (csr(indptr=[0, 3, 2]), "indptr[2]: is less than"),
        (csr(base=1, indices=[1, 2]), "indptr[0]: is 0, but with base 1"),
        (csr(indptr=[0, 1, 1]), "indptr[2]: is 1"),
    ],
)
def test_bad_problem(problem, message):
    assert message in str(refusal(read, SolveRequest, json.dumps({"problem": problem}).encode()))


@pytest.mark.parametrize("matrix", [M * 1j, M > 0, np.ones((2, 2, 2)), np.ma.masked_less(M, 0), sp.csr_array(M * 1j)])
def test_bad_array(matrix):
    assert refusal(read, AffineMap, {"matrix": matrix}).field.startswith("matrix")


@pytest.mark.parametrize(
    ("body", "is_json", "message"),
    [
        (b"", False, "empty"),
        (b"problem.json", False, "begins with 'problem.json'"),
        (b'{"problem": {"F": ["x1"],}}', False, "trailing comma at line 1 column 26"),
        (b"{problem:{F:[x1]}}", False, "double quotes"),
        ('{"problem": {"F": ["µ"]}}'.encode("latin-1"), False, "byte 21 is not valid UTF-8"),
        (rb'{"problem": {"F": ["\ud800"]}}', False, "line 1"),
        (b'{"problem": {"F": ["x1"], "F": ["x2"]}}', True, "'F' appears twice"),
        pytest.param(b"[" * 100_000, True, "nested too deeply", id="deep"),
        pytest.param(b'{"x": ' + b"9" * 100_000 + b"}", True, "too many digits", id="long number"),
        (b"[1, 2]", True, "expected an object"),
        (b'{"F": ["x1"]}', True, "F: unknown field; it belongs in `problem`"),
    ],
)
def test_bad_body(body, is_json, message):
    error = refusal(read, SolveRequest, body)
    assert message in str(error)
    assert isinstance(error, NotJson) != is_json


@pytest.mark.parametrize("limit", ["max_body_bytes", "max_json_containers"])
def test_body_past_a_limit(monkeypatch, limit):
    monkeypatch.setattr(LIMITS, limit, 2)
    error = refusal(read, SolveRequest, b'{"problem": {"F": ["x1"]}}')
    assert isinstance(error, TooLarge)
    assert limit.upper() in error.cause


def resolve(options, n=2, has_contacts=False):
    return read(Options, options).resolved(n, has_contacts)


@pytest.mark.parametrize(
    ("options", "n", "has_contacts", "expected"),
    [
        ({}, 50, False, {"stop": "all_starts", "starts": 200, "keep_points": True, "auxiliary_start": "paper"}),
        ({}, 51, False, {"stop": "first_solution"}),
        ({}, 3, True, {"stop": "first_solution"}),
        ({"x0": [1, 2]}, 2, False, {"stop": "first_solution", "auxiliary_start": None}),
        ({"starts": 200}, 5001, True, {"stop": "all_starts", "keep_points": False}),
        ({"formulation": "EasyTO"}, 2, False, {"formulation": "two_in_one", "max_iterations": 10_000}),
    ],
)
def test_defaults_follow_the_problem(options, n, has_contacts, expected):
    resolved = resolve(options, n, has_contacts)
    assert {name: getattr(resolved, name) for name in expected} == expected
    assert resolved.resolved(n, has_contacts).model_dump() == resolved.model_dump()


def test_a_column_is_one_point_only_if_it_has_n_numbers():
    assert resolve({"x0": [[1], [2]]}, n=2).points().tolist() == [[1, 2]]
    assert resolve({"x0": [[1], [2]]}, n=1).points().tolist() == [[1], [2]]
    assert "the problem has 1 variable" in refusal(resolve, {"x0": [1, 2]}, n=1).cause


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": 0}, "starts: must be greater than or equal to 1"),
        ({"starts": True}, "starts: expected a number, got true"),
        ({"starts": 1e9}, "GSOCCP_MAX_STARTS"),
        ({"tolerance": 0}, "tolerance: must be greater than 0"),
        ({"time_limit": math.inf}, "time_limit: expected a finite number"),
        ({"formulation": 5}, "formulation: unknown value '5'"),
        ({"x0": [[1, 2]] * 3, "starts": 2}, "has 3 points, but `starts` is 2"),
        ({"start_box": {"low": 20}}, "low 20 is above high 10"),
        ({"start_box": {"low": [1, 2, 3]}}, "start_box.low: has 3 entries"),
    ],
)
def test_bad_options(options, message):
    assert message in str(refusal(resolve, options))


def test_schema_shows_canonical_types_and_no_defaults():
    schema = BatchRequest.model_json_schema()
    assert schema["$defs"]["Options"]["properties"]["starts"]["type"] == "integer"
    assert {"$ref": "#/$defs/AffineMap"} in schema["$defs"]["Problem"]["properties"]["F"]["anyOf"]
    assert '"default"' not in json.dumps(schema)
