import math

import numpy as np
import pytest

import gsoccp
from gsoccp.compiled.control import CONVERGED, new_control
from gsoccp.schema.reading import read
from gsoccp.schema.requests import SolveRequest
from gsoccp.work.preparing import prepare
from gsoccp.work.search import Search
from tests.core.cases import contact, equations, found, nonneg, scalar_rows
from tests.outside import with_outside
from tests.problems import INSTANCES, SOLUTIONS

ROWS = range(1, 31)
TOTAL = " + ".join(f"x{i}" for i in ROWS)

HARD = {
    "a stationary point in the way": (nonneg("(x1 - 2)^2 - 4.41"), [4.1]),
    "far outside the box": (nonneg("1e-12*x1 - 1"), [1e12]),
    "far, under a logarithm": (nonneg("log(x1) - 30"), [math.exp(30)]),
    "a plateau before a wall": (nonneg("exp(x1 - 300) - 1"), [300]),
    "a saturating function": (equations("atan(x1 - 1000)"), [1000]),
    "a fast-growing exponential": (equations("(x1 - 1)*exp(5*(x1 - 1)^2)"), [1]),
    "a bound far away": (scalar_rows("box", "x1 - 3", "-1", lower=0, upper=1e12), [3, 1e12]),
    "the edge of the domain": (nonneg("sqrt(x1) + 1", "x2^1.5 + x1 - 8"), [0, 4]),
    "the kink of a norm": ({"F": ["x1 - 2 + hypot(x2 + 1, x3)", "x2 + 1", "x3 + sqrt(x3^2)/2"]}, [2, -1, 0]),
    "a singular Jacobian": (equations("(x1 - 2)^5", "x2 - x1"), [2, 2]),
    "zero weights anywhere": ({"F": ["x1 - 1", "x2 + 4", "x3 + 3"], "weights": [0, -2]}, [2, -4, -1]),
    "a zero block": (
        {"F": ["x2", "x2 - x1"], "cones": [{"type": "zero", "dim": 1}, {"type": "free", "dim": 1}]},
        [0, 0],
    ),
    "nonlinear contact": (contact(0.5, "x1 + x1^3 - 10", "x2 + 6", "x3 + x3^3"), [2, -1, 0]),
    "30 logarithms": (nonneg(*(f"log(x{i}) - {i}/10" for i in ROWS)), [math.exp(i / 10) for i in ROWS]),
    "30 shifted logarithms": (equations(*(f"log(x{i} - 20)" for i in ROWS)), [21] * 30),
    "30 logarithms of odds": (equations(*(f"log(x{i}/(1 - x{i})) - log(3)" for i in ROWS)), [0.75] * 30),
    "30 logarithms on a simplex": (equations(*(f"log(x{i}) - log(1 - ({TOTAL}))" for i in ROWS)), [1 / 31] * 30),
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("instance", INSTANCES)
def test_every_start_solves_the_papers_instances(instance, seed):
    result = gsoccp.solve(INSTANCES[instance], {"seed": seed})
    assert (result.summary.solved, result.summary.stop_reasons) == (200, {"converged": 200})
    if instance in SOLUTIONS:
        np.testing.assert_allclose(found(result), sorted(SOLUTIONS[instance]), atol=1e-12)


@pytest.mark.parametrize(("problem", "solution"), HARD.values(), ids=HARD)
def test_every_start_solves_a_hard_problem(problem, solution):
    result = gsoccp.solve(problem, {"starts": 20})
    assert result.summary.solved == 20
    np.testing.assert_allclose(found(result), [solution], rtol=1e-7, atol=1e-10)


def test_a_warm_start_at_a_solution_returns_it_at_once():
    result = gsoccp.solve(nonneg("(x1 - 2)*(x1 - 4)*(x1 - 7)"), {"x0": [4]})
    assert (found(result), result.summary.starts, result.summary.iterations.max) == ([[4]], 1, 0)


def test_max_iterations_bounds_the_whole_cascade():
    result = gsoccp.solve(equations("x1^2 + 1"), {"starts": 5, "max_iterations": 7})
    assert (result.summary.iterations.max, result.summary.stop_reasons) == (7, {"iteration_limit": 5})
    assert "max_iterations" in result.message


def test_a_failure_gives_the_best_point_its_worst_block_and_advice():
    result = gsoccp.solve({"F": ["x1 - 1", "x2^2 + 1"], "cones": [{"type": "free", "dim": 1}] * 2}, {"starts": 10})
    assert (result.outcome, result.solutions, result.certificate) == ("not_found", [], None)
    assert result.end_points[0].worst_block == "cones[1] (free), row 2"
    assert "Without x2's row, the other rows can be solved" in result.message


def test_a_map_that_is_nowhere_defined_ends_each_start_alone():
    result = gsoccp.solve(nonneg("log(-1 - x1^2)"), {"starts": 4})
    assert (result.outcome, result.summary.stop_reasons) == ("not_found", {"evaluation_error": 4})
    assert "defined" in result.message


LISTED = [{"name": key, "problem": INSTANCES[key], "solutions": SOLUTIONS[key], "complete": True} for key in SOLUTIONS]


@pytest.mark.parametrize("case", with_outside(LISTED))
def test_cases_with_listed_answers(case):
    problem, listed = case["problem"], case["solutions"]
    result = gsoccp.solve(problem, case.get("options"))
    assert result.outcome == case.get("outcome", "solved")
    assert all(gsoccp.check(problem, x).solved for x in listed)
    assert not any(gsoccp.check(problem, x).solved for x in case.get("decoys", []))
    if case["complete"]:
        assert len(result.solutions) == len(listed)
        for x in listed:
            assert np.abs(np.subtract(found(result), x)).max(axis=1).min() <= 1e-6 * np.abs(x).max()


def test_a_start_that_the_verdict_rejects_goes_on():
    """Far out, the row is solved to any tolerance, and many starts slide there first."""
    result = gsoccp.solve(equations("(x1 - 2)/(1 + x1^2) + x2 - 2", "x2 - 2"), {"starts": 20})
    assert result.summary.stop_reasons == {"converged": 20}
    np.testing.assert_allclose(found(result), [[2, 2]])


@pytest.mark.parametrize("F", [["x2*(12 - x1) + 1.5", "5*(x1 - 12)"], ["(x1 - 2)*exp(-x1^2)", "x2"]])
def test_a_start_ends_alike_alone_and_among_others(F):
    search = Search(*prepare(read(SolveRequest, {"problem": equations(*F), "options": {"starts": 6}})))
    together = search.run(0, 6, new_control()).arrays
    for start in range(6):
        alone = search.run(start, start + 1, new_control()).arrays
        for name in ("x", "solved", "stop_reason", "counters"):
            np.testing.assert_array_equal(alone[name][0], together[name][start])
    assert ((together["stop_reason"] == CONVERGED) == together["solved"]).all()
