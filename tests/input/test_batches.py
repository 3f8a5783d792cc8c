import json

import pytest

from gsoccp.compiled.control import CANCEL, PAUSE, new_control
from gsoccp.intake import accept, open_work
from gsoccp.work.batch import read_items
from gsoccp.work.piece import Piece
from gsoccp.work.running import run_to_end
from tests.input.samples import refusal

FREE = [{"type": "free", "dim": 1}]
BOX = [{"type": "box", "dim": 1, "lower": 0, "upper": 1}]
ROOTS = {"F": ["x1^2 - a/b"], "cones": FREE, "parameters": {"b": 1}}
SETS = [{"a": 4}, {"a": 9}, {"a": -1}, {"a": 32, "b": 2}, {"a": 25}]


def batch(**request):
    submission = accept("batch", json.dumps(request).encode())
    return open_work("batch", submission.payload)


def results(work, stretch):
    piece, items = None, []
    while len(items) < work.total:
        piece = work.run(len(items), min(len(items) + stretch, work.total), new_control(), piece)
        piece = Piece.from_bytes(piece.to_bytes())
        items += read_items(piece, 0, work.total)
    assert [item.index for item in items] == list(range(work.total))
    return [item.result for item in items]


def untimed(result):
    return result.model_dump(exclude={"summary": {"solve_seconds"}})


def test_each_item_gives_what_it_gives_alone():
    options = {"starts": 10, "seed": 3}
    problems = [ROOTS | {"parameters": {"b": 1} | values} for values in SETS]
    bodies = [json.dumps({"problem": problem, "options": options}).encode() for problem in problems]
    alone = [untimed(run_to_end(open_work("solve", body))) for body in bodies]
    for request in ({"problems": problems}, {"problem": ROOTS, "parameter_sets": SETS}):
        assert [untimed(result) for result in results(batch(**request, options=options), 2)] == alone


@pytest.mark.parametrize("stretch", [1, 2, 5])
@pytest.mark.parametrize("sign", [1, -1])
def test_warm_starts_keep_to_a_branch_past_a_failure_however_the_batch_is_split(stretch, sign):
    work = batch(problem=ROOTS, parameter_sets=SETS, warm_start=True, options={"x0": [sign]})
    roots = [[sign * solution.x[0] for solution in result.solutions] for result in results(work, stretch)]
    assert work.sequential
    assert roots == [pytest.approx(root) for root in ([2], [3], [], [4], [5])]


def test_a_problem_of_another_size_starts_cold():
    work = batch(problems=[{"F": ["x1 - 1"]}, {"F": ["x1 - 4", "x2 - 1"]}], warm_start=True)
    assert results(work, 2)[1].solutions[0].x == pytest.approx([4, 1])


def test_outcomes_are_counted():
    problems = [{"F": ["x1 - 1"]}, {"F": ["x1^2 + 1"], "cones": FREE}, {"F": ["-x1 - 1"]}]
    result = run_to_end(batch(problems=problems, options={"starts": 2}))
    assert (result.total, result.solved, result.not_found, result.infeasible, result.not_run) == (3, 1, 1, 1, 0)


def test_a_pause_falls_after_a_whole_item():
    control = new_control(pause=0)
    piece = batch(problem=ROOTS, parameter_sets=SETS).run(1, 5, control)
    assert [(item.index, item.result.summary.starts) for item in read_items(piece, 0, 5)] == [(1, 200)]
    assert control[PAUSE] == 0


def test_a_cancelled_batch_says_what_did_not_run():
    control = new_control()
    control[CANCEL] = 1
    result = run_to_end(batch(problem=ROOTS, parameter_sets=SETS), control)
    assert result.not_run == 4
    assert "cancelled" in result.message


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"problems": [{"F": "x1"}, {"F": "x1 +"}]}, "problems[1].F[0], position 5"),
        ({"problems": [{"F": "x1"}, {"F": "x1", "weights": [1]}]}, "problems[1].weights"),
        ({"problems": [{"F": "x1"}, {"F": ["x1", "x2"]}], "options": {"x0": [1]}}, "problems[1]: options.x0"),
        (
            {"problems": [{"F": "x1"}, {"F": "x1", "cones": BOX}], "options": {"formulation": 9}},
            "problems[1]: options.formulation",
        ),
        ({"problem": ROOTS, "parameter_sets": [{"a": 1}, {"a": None}]}, "parameter_sets[1].a: expected a number"),
        ({"problem": ROOTS, "parameter_sets": [{"a": 1}, {"b": 1}]}, "parameter_sets[1]: has no 'a'"),
        ({"problem": ROOTS, "parameter_sets": [{"a": 1, "bb": 2}]}, "parameter_sets[0].bb: is not in"),
        (
            {"problem": ROOTS, "parameter_sets": [*SETS, {"a": 1, "b": 0}]},
            "parameter_sets[5]: problem.F[0], position 9: division by zero",
        ),
        ({"problem": ROOTS}, "parameter_sets: is required"),
        ({"problems": []}, "give a list of `problems`"),
        ({"problem": ROOTS, "problems": [ROOTS]}, "not both"),
    ],
)
def test_a_bad_item_is_named_before_any_runs(fields, message):
    assert message in str(refusal(accept, "batch", json.dumps(fields).encode()))
