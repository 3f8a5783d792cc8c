"""`SparseMethod` on problems without contacts. It runs alone, so that no dense method can cover for it."""

import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from gsoccp.compiled.control import CANCEL, CANCELLED, CONVERGED, ITERATION_LIMIT, TIME_LIMIT, new_control
from gsoccp.methods.sparse.run import SparseRun
from tests.problems import planted
from tests.sparse.samples import band, banded_cones, chain_of_expressions, cone_program, mixed_cones
from tests.sparse.starts import method_for, run_start


def nonnegative(F):
    return {"F": F, "cones": [{"type": "nonneg", "dim": len(F) if isinstance(F, list) else len(F["offset"])}]}


@pytest.mark.parametrize(("count", "dim"), [(2000, 3), (300, 2), (30, 8), (30, 9), (1, 20_000)])
def test_banded_problems_with_cones_of_any_size(count, dim):
    problem, x = banded_cones(np.random.default_rng(dim), count, dim)
    assert gsoccp.solve(problem).solutions[0].x == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("general", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_mixed_and_degenerate_blocks_in_odd_units(seed, general):
    rng = np.random.default_rng(seed)
    sample = mixed_cones(rng, 50, general)
    units = sample.random_units(rng)
    end = run_start(sample.problem(*units))
    assert end.reason == CONVERGED
    assert end.x * units[2] == pytest.approx(sample.x, abs=1e-4)


def test_dense_nonlinear_maps_in_odd_units():
    rng = np.random.default_rng(0)
    sample = planted(rng, 15, general=True, cubic=1.0)
    units = sample.random_units(rng)
    assert run_start(sample.problem(*units)).x * units[2] == pytest.approx(sample.x, abs=1e-5)


def test_every_random_start_solves_sparse_expressions():
    problem, x = chain_of_expressions(np.random.default_rng(0), 100)
    result = gsoccp.solve(problem, {"starts": 4})
    assert [solution.hits for solution in result.solutions] == [4]
    assert result.solutions[0].x == pytest.approx(x, abs=1e-8)


@pytest.mark.parametrize(
    "form", ["log(x{i}) + 0.3*sqrt(x{j}) - {c}", "sqrt(x{i}) + 0.1*x{j} - {c}", "exp(x{i}) - 0.2*x{j} - 1000*{c}"]
)
def test_undefined_values_infinite_slopes_and_cliffs(form):
    constants = np.random.default_rng(0).normal(size=80)
    texts = [form.format(i=i + 1, j=(i + 1) % 80 + 1, c=f"({c})") for i, c in enumerate(constants)]
    assert run_start(nonnegative(texts)).reason == CONVERGED


@pytest.mark.parametrize("dual_size", [1, 1e-6, 1e-10, 1e8])
def test_a_cone_program_reaches_its_optimum(dual_size):
    problem, c, optimum = cone_program(np.random.default_rng(0), 100, 80, dual_size)
    end = run_start(problem)
    assert end.reason == CONVERGED
    assert c @ end.x[:100] == pytest.approx(optimum, rel=1e-7)


def test_an_obstacle_far_from_the_start():
    n = 5000
    stiffness = sp.diags_array([-1.0, 2.0, -1.0], offsets=(-1, 0, 1), shape=(n, n)) * (n + 1) ** 2
    offset = 10 + stiffness @ np.sin(np.linspace(0, 9, n))
    assert run_start(nonnegative({"matrix": stiffness, "offset": offset})).reason == CONVERGED


def test_a_jacobian_that_lacks_rank_everywhere():
    circles = [text for k in range(40) for text in (f"x{2 * k + 1}^2 + x{2 * k + 2}^2 - 1", "0")]
    end = run_start({"F": circles, "cones": [{"type": "free", "dim": 80}]}, np.linspace(2, 5, 80))
    assert np.hypot(end.x[::2], end.x[1::2]) == pytest.approx(1)


def test_1e20_serves_as_no_bound():
    rng = np.random.default_rng(0)
    M, x = band(rng, 100), rng.normal(size=100)
    box = {"type": "box", "dim": 100, "lower": -1e20, "upper": 1e20}
    assert run_start({"F": {"matrix": M, "offset": -M @ x}, "cones": [box]}).x == pytest.approx(x)


def test_a_warm_start_is_short_and_a_solution_takes_no_step():
    problem, x = banded_cones(np.random.default_rng(0), 200, 3)
    assert run_start(problem, x).iterations == 0
    problem["F"]["offset"] *= 1 + 0.01 * np.random.default_rng(1).uniform(-1, 1, 600)
    warm = run_start(problem, x)
    assert warm.reason == CONVERGED
    assert warm.iterations <= run_start(problem).iterations / 2


def test_refinement_reaches_a_nearby_solution():
    problem, x = banded_cones(np.random.default_rng(0), 100, 3)
    assert method_for(problem).refine(x + 1e-3, new_control()) == pytest.approx(x, abs=1e-10)


def test_a_method_gives_the_same_end_whatever_it_ran_before():
    problem, x = chain_of_expressions(np.random.default_rng(0), 30)
    used = method_for(problem)
    used.refine(x + 5, new_control())
    assert np.array_equal(used.refine(x + 0.1, new_control()), method_for(problem).refine(x + 0.1, new_control()))


@pytest.mark.parametrize("F", [{"matrix": -sp.eye_array(100), "offset": -np.ones(100)}, ["x1 - sqrt(x1^2 + 1)"]])
def test_a_problem_with_no_solution_is_given_up(F):
    end = run_start(nonnegative(F))
    assert end.reason != CONVERGED
    assert end.iterations < 1000


def test_limits_end_a_start():
    problem, _ = banded_cones(np.random.default_rng(0), 100, 3)
    assert run_start(problem, max_iterations=3)[1:] == (ITERATION_LIMIT, 3)
    assert run_start(problem, control=new_control(deadline=0))[1:] == (TIME_LIMIT, 0)


def test_a_cancel_ends_the_start_at_its_next_iteration(monkeypatch):
    problem, _ = banded_cones(np.random.default_rng(0), 100, 3)
    observe = SparseRun.end_iteration

    def cancel_in_the_third_iteration(run, *arguments):
        run.control[CANCEL] = run.iterations == 3
        return observe(run, *arguments)

    monkeypatch.setattr(SparseRun, "end_iteration", cancel_in_the_third_iteration)
    assert run_start(problem)[1:] == (CANCELLED, 3)


def test_a_cubic_from_a_start_millions_of_its_units_away():
    rng = np.random.default_rng(0)
    sample = planted(rng, 10, cubic=0.1)
    end = run_start(sample.problem(x_units=1e6), rng.uniform(-10, 10, len(sample.x)))
    assert end.x * 1e6 == pytest.approx(sample.x, abs=1e-6)


def test_a_tolerance_below_the_gates_is_reached():
    problem, _ = banded_cones(np.random.default_rng(0), 2000, 3)
    assert gsoccp.solve(problem, {"tolerance": 1e-13}).solutions[0].residual <= 1e-13
