"""Rotated cones, judged in the user's own rows."""

import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from tests.sparse.samples import band, cone_pairs


def planted(rng, count, dim, ratios, natural_units=True):
    """A monotone problem and its only solution, in which each block's g₁/g₂ is near its ratio."""
    F, G = (side.reshape(count, dim) for side in cone_pairs(rng, count, dim))
    stretch = np.ones((count, dim))
    stretch[:, :2] = np.sqrt(ratios)[:, None] ** [1, -1]
    for side in (F, G):
        side[:, :2] = side[:, :2] @ [[1, 1], [1, -1]] / 2**0.5
    F, G, M = (F / stretch).ravel(), (G * stretch).ravel(), band(rng, count * dim)
    if natural_units:
        M = sp.diags_array(1 / stretch.ravel()) @ M @ sp.diags_array(1 / stretch.ravel())
    problem = {"F": {"matrix": M, "offset": F - M @ G}, "cones": [{"type": "rotated", "dim": dim, "count": count}]}
    return problem, G, stretch.ravel()


@pytest.mark.parametrize("natural_units", [True, False])
@pytest.mark.parametrize(("count", "dim"), [(1, 3), (3, 4), (40, 3), (8, 12)])
@pytest.mark.parametrize("ratio", [1e-6, 1e-3, 1, 1e3, 1e6])
def test_planted_solutions_are_found_with_their_small_entries(count, dim, ratio, natural_units):
    problem, x, unit = planted(np.random.default_rng(count), count, dim, np.full(count, ratio), natural_units)
    (solution,) = gsoccp.solve(problem, {"stop": "first_solution"}).solutions
    np.testing.assert_allclose(solution.x / unit, x / unit, atol=1e-6)
    np.testing.assert_allclose(solution.G / unit, x / unit, atol=1e-6)


@pytest.mark.parametrize("formulation", ["convex_combination", "modified", "mixed", "two_in_one"])
def test_the_papers_formulations_take_them(formulation):
    problem = {"F": ["x1 - 1", "x2 + 1", "x3 - 3"], "cones": [{"type": "rsoc", "dim": 3}]}
    expected = gsoccp.solve(problem).solutions[0].x
    assert 2 * expected[0] * expected[1] == pytest.approx(expected[2] ** 2)
    assert gsoccp.solve(problem, {"formulation": formulation, "starts": 10}).solutions[0].x == pytest.approx(expected)


def test_a_small_entry_that_is_wrong_is_not_lost_beside_a_large_one():
    problem = {"F": ["0", "0", "0"], "cones": [{"type": "rotated", "dim": 3}]}
    assert gsoccp.check(problem, [1e6, 1e-6, 1.4]).solved
    assert not gsoccp.check(problem, [1e6, 1e-6, 1.5]).solved
    assert not gsoccp.check(problem, [1e6, -1e-6, 0]).solved


def test_two_rows_are_two_signs_and_one_is_refused():
    problem = {"F": ["x1 - 1", "x2 + 1"], "cones": [{"type": "rsoc", "dim": 2}]}
    assert gsoccp.solve(problem).solutions[0].x == pytest.approx([1, 0])
    assert gsoccp.validate(problem).cones[0].type == "rotated"
    with pytest.raises(gsoccp.InvalidInput, match="at least 2 rows"):
        gsoccp.solve({"F": ["x1"], "cones": [{"type": "rotated", "dim": 1}]})
