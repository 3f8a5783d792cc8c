"""Optimality conditions, as modelling tools write them."""

import numpy as np
import pytest

import gsoccp
from gsoccp.compiled.control import CONVERGED
from tests.core.test_rotated import planted
from tests.sparse.starts import run_start


def squares_as_cones(targets):
    """min Σ (x - target)², each square bounded by the cone (1 + t, 1 - t, 2(x - target))."""
    k = range(len(targets))
    F = [" ".join(f"- 2*c{i}" for i in k), *(f"1 - a{i} + b{i}" for i in k)]
    F += [row for i in k for row in (f"1 + t{i}", f"1 - t{i}", f"2*(x - {targets[i]})")]
    variables = ["x", *(f"t{i}" for i in k), *(f"{letter}{i}" for i in k for letter in "abc")]
    cones = [{"type": "free", "dim": 1 + len(k)}, {"type": "soc", "dim": 3, "count": len(k)}]
    return {"variables": variables, "F": F, "cones": cones}


@pytest.mark.parametrize("count", [2, 20])
@pytest.mark.parametrize("size", [1, 1e3, 1e5])
def test_squares_of_any_size_written_as_cones(size, count):
    targets = size * np.random.default_rng(0).uniform(0, 2, count)
    (solution,) = gsoccp.solve(squares_as_cones(targets), {"stop": "first_solution", "starts": 1}).solutions
    assert sum(solution.x[1 : 1 + count]) == pytest.approx(count * targets.var(), rel=1e-6)


@pytest.mark.parametrize(("count", "dim"), [(3, 4), (40, 3), (8, 12)])
@pytest.mark.parametrize("decades", [(-6, -6), (6, 6), (-6, 6)])
def test_rotated_cones_in_mixed_units(count, dim, decades):
    rng = np.random.default_rng(0)
    problem, x, unit = planted(rng, count, dim, 10 ** rng.uniform(*decades, count))
    (solution,) = gsoccp.solve(problem, {"stop": "first_solution", "starts": 1}).solutions
    np.testing.assert_allclose(solution.x / unit, x / unit, atol=1e-5)


def test_conditions_whose_jacobian_is_singular_at_the_start():
    """The lowest point of each of 40 circles, from multipliers of 0, with the equations in no order."""
    rng, k = np.random.default_rng(0), range(40)
    rows = [row for i in k for row in (f"2*m{i}*u{i}", f"1 + 2*m{i}*v{i}", f"u{i}^2 + v{i}^2 - {(1 + i) ** 2}")]
    variables = [f"{letter}{i}" for i in k for letter in "uvm"]
    problem = {"variables": variables, "F": rng.permutation(rows).tolist(), "cones": [{"type": "free", "dim": 120}]}
    end = run_start(problem, np.tile([1.0, -1.0, 0.0], 40))
    assert end.reason == CONVERGED
    assert np.abs(end.x.reshape(40, 3)[:, :2]) == pytest.approx(np.outer(np.arange(1, 41), [0, 1]), abs=1e-8)


def test_a_large_continuum_whose_equations_face_no_variable():
    rng, k = np.random.default_rng(0), range(70)
    rows = [row for i in k for row in (f"u{i}*v{i} - {2 + i}", f"(u{i}*v{i})^2 - {(2 + i) ** 2}")]
    variables = [f"{letter}{i}" for i in k for letter in "uv"]
    problem = {"variables": variables, "F": rng.permutation(rows).tolist(), "cones": [{"type": "free", "dim": 140}]}
    end = run_start(problem, rng.uniform(2, 6, 140))
    assert end.reason == CONVERGED
    assert end.x[::2] * end.x[1::2] == pytest.approx(2 + np.arange(70))
