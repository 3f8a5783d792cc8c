import logging

import numpy as np
import pytest

import gsoccp
from gsoccp.work.trace import MAX_ROWS
from tests.core.cases import contact, equations, nonneg
from tests.input.nl_files import MIXED, nl
from tests.problems import INSTANCES

CHAIN = nonneg(*(f"3*x{j} + x{j}^3 - x{j % 90 + 1} - {j % 3 - 1}" for j in range(1, 91)))
STEP = {"contact": {"M": [2, 2, 2], "H": np.eye(3), "f": [-4, 6, 8], "mu": [0.5]}}

# Each with a stage that it must go through.
CASES = {
    "dense": (INSTANCES[15], {"starts": 20}, "descent"),
    "a stationary point": (equations("x1^3 - 2*x1 + 2"), {"x0": [0.8]}, "homotopy"),
    "no solution": (equations("x1^2 + 1"), {"starts": 1}, "restart 1"),
    "sparse": (CHAIN, {}, "interior point"),
    "contact": (STEP, {}, "sweeps"),
    "nonlinear contact": (contact(0.5, "exp(x1) - 3", "x2 + 6"), {}, "descent"),
    "a formulation": (INSTANCES[15], {"starts": 5, "formulation": "two_in_one"}, "two_in_one"),
    "one with equalities": (INSTANCES[5], {"starts": 1, "formulation": 8}, "two_in_one_constrained"),
}


@pytest.mark.parametrize(("problem", "options", "stage"), CASES.values(), ids=CASES)
def test_it_has_a_row_for_each_iteration_and_changes_no_answer(problem, options, stage):
    plain, traced = gsoccp.solve(problem, options), gsoccp.solve(problem, options | {"trace": True})
    ignored = {"trace": True, "summary": {"solve_seconds"}}
    assert plain.trace is None
    assert traced.model_dump(exclude=ignored) == plain.model_dump(exclude=ignored)
    assert stage in {row.stage for row in traced.trace}
    assert [row.iteration for row in traced.trace] == list(range(1, len(traced.trace) + 1))
    assert (traced.trace[-1].residual < 1e-4) == (plain.outcome == "solved")
    if plain.summary.starts == 1:
        assert len(traced.trace) == plain.summary.iterations.max


def test_it_follows_the_start_that_gave_the_first_listed_point():
    """The second and third starts reach the positive root."""
    result = gsoccp.solve(equations("x1^2 - 4"), {"starts": 3, "x0": [[-3], [50], [7]], "trace": True})
    assert result.solutions[0].x == [2]
    assert result.trace == gsoccp.solve(equations("x1^2 - 4"), {"x0": [50], "trace": True}).trace
    assert result.trace[0].step > 20


def test_the_residual_is_that_of_the_point_reached():
    """From below, x - 4 has the terms x + 4."""
    (row, *_) = gsoccp.solve(equations("x1 - 4"), {"x0": [1], "formulation": "auto", "trace": True}).trace
    assert row.residual == pytest.approx((3 - row.step) / (5 + row.step), rel=2e-3)


def test_a_start_that_is_a_solution_has_one_row():
    (row,) = gsoccp.solve(equations("x1 - 4"), {"x0": [4], "trace": True}).trace
    assert (row.stage, row.iteration, row.residual, row.step) == ("start", 0, 0, 0)


def test_a_long_one_is_thinned_and_keeps_its_ends():
    result = gsoccp.solve(
        equations(*(f"x{j}^2 + 1 + sin(9*x{j % 6 + 1})/2" for j in range(1, 7))), {"starts": 1, "trace": True}
    )
    iterations = [row.iteration for row in result.trace]
    assert len(iterations) <= MAX_ROWS < result.summary.iterations.max == iterations[-1]
    assert iterations[0] == 1
    assert len(set(np.diff(iterations[:-1]))) == 1


def test_batches_comparisons_files_and_prepared_steps_have_it(tmp_path):
    options = {"starts": 2, "trace": True}
    (path := tmp_path / "model.nl").write_bytes(nl(**MIXED))
    results = [
        *gsoccp.solve_batch([INSTANCES[5], INSTANCES[15]], options),
        *gsoccp.compare(INSTANCES[5], ["auto", "mixed"], options).formulations.values(),
        gsoccp.solve_file(path, options),
        gsoccp.prepare(STEP, {"trace": True}).solve(f=[-4, 6, 9]),
    ]
    assert all(result.trace[-1].residual < 1e-4 for result in results)


def test_the_logger_gets_the_same_rows_at_info_only(caplog):
    options = {"starts": 1, "trace": True}
    rows = gsoccp.solve(CHAIN, options).trace
    assert not [record for record in caplog.records if record.name == "gsoccp.iterations"]
    caplog.clear()
    with caplog.at_level(logging.INFO, "gsoccp"):
        assert gsoccp.solve(CHAIN, {"starts": 1}).trace is None
    assert caplog.messages == [f"start 0, {row}" for row in rows]
