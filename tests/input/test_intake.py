import json
import pickle

import numpy as np
import pytest

from gsoccp.intake import accept, accept_file, check_body, open_work, validate_body
from gsoccp.work.running import run_to_end
from tests.input.samples import M, npz, refusal

PROBLEM = {"F": ["x1 - 4", "x2 - 1"]}
BOXED = {**PROBLEM, "cones": [{"type": "box", "dim": 2, "lower": 0, "upper": [1, "inf"]}]}


def body(**request):
    return json.dumps(request).encode()


def solution(submission):
    return run_to_end(open_work(submission.kind, submission.payload)).solutions[0].x


def test_an_accepted_request_runs_from_its_payload():
    submission = pickle.loads(pickle.dumps(accept("solve", body(problem=PROBLEM, options={"starts": 3}))))
    assert (submission.total, submission.time_limit, submission.options["stop"]) == (3, 300, "all_starts")
    assert solution(submission) == pytest.approx([4, 1])


def test_a_file_takes_options_as_text():
    texts = {"starts": "4", "x0": "1,2,3", "refine": "False", "start_box.low": "[0, 1, 2]", "seed": ""}
    submission = accept_file(npz(M=M, q=-M @ [3, 1, 1]), texts)
    options = open_work("solve", submission.payload).options
    assert (submission.total, options.starts, options.refine, options.x0.tolist()) == (None, 4, False, [1, 2, 3])
    assert options.box(3)[0].tolist() == [0, 1, 2]
    assert solution(submission) == pytest.approx([3, 1, 1])


def test_a_stored_file_payload_still_opens():
    work = open_work("solve", b'gsoccp file 1\n{"starts": "2"}\n' + npz(M=M))
    assert work.total == 2


def test_a_bad_file_is_refused_by_its_options_at_once_and_by_its_content_later():
    assert refusal(accept_file, npz(M=M), {"strats": "4"}).field == "options.strats"
    assert "damaged" in refusal(open_work, "solve", accept_file(npz(M=M)[:-30], {}).payload).cause


@pytest.mark.parametrize(
    ("kind", "fields", "field"),
    [
        ("solve", {"problem": {"F": ["x1 +"]}}, "problem.F[0]"),
        ("solve", {"problem": PROBLEM, "options": {"x0": [1]}}, "options.x0"),
        ("solve", {"problem": BOXED, "options": {"formulation": 9}}, "options.formulation"),
        ("compare", {"problem": BOXED, "formulations": ["auto", 9]}, "formulations[1]"),
        ("compare", {"problem": PROBLEM, "formulations": [9, "easyto"]}, "formulations[1]"),
    ],
)
def test_bad_input_never_reaches_a_worker(kind, fields, field):
    assert refusal(accept, kind, body(**fields)).field == field


def test_a_comparison_counts_every_formulations_starts():
    submission = accept("compare", body(problem=PROBLEM, formulations=["auto", 4], options={"starts": 5}))
    assert submission.options["formulations"] == ["auto", "convex_combination"]
    assert submission.total == open_work("compare", submission.payload).total == 10


def test_check():
    assert check_body(body(problem=PROBLEM, x=[[4], [1]])).solved
    assert not check_body(body(problem=PROBLEM, x=[4, 2])).solved
    assert refusal(check_body, body(problem=PROBLEM, x=[4])).field == "x"


def test_validation_shows_a_transposed_matrix():
    matrix = {"format": "dense", "shape": [3, 3], "order": "column", "values": M.tolist()}
    answer = validate_body(body(problem={"F": {"matrix": matrix}, "weights": [0, 2]}, options={"x0": [1, 2, 3]}))
    assert np.array_equal(answer.F, M.T @ [1, 2, 3])
    assert (answer.n, answer.variables, answer.affine, answer.G) == (3, ["x1", "x2", "x3"], True, [1, 2, 3])
    assert answer.model_dump()["cones"] == [{"type": "soc", "dim": 3, "count": 1, "weights": [0, 2]}]


def test_validation_is_strict_json():
    answer = validate_body(body(problem={**BOXED, "G": ["log(x1)", "x2"]}, options={"x0": [-1, 2]}))
    written = json.loads(answer.model_dump_json())
    assert (written["G"], written["affine"], written["cones"][0]["upper"]) == ([None, 2], False, [1, "inf"])
