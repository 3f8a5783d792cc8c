import numpy as np
import pytest

import gsoccp
from tests.problems import planted


@pytest.mark.parametrize("seed", range(12))
def test_every_start_solves_a_monotone_problem_of_half_rank(seed):
    rng = np.random.default_rng(seed)
    case = planted(rng, blocks=12)
    root = rng.normal(size=(len(case.x), len(case.x) // 2))
    case = case._replace(M=root @ root.T, q=case.q + (case.M - root @ root.T) @ case.x)
    assert gsoccp.solve(case.problem(), {"starts": 3}).summary.solved == 3


@pytest.mark.parametrize("seed", range(120))
def test_a_planted_solution_is_found_and_judged_alike_in_any_units(seed):
    rng = np.random.default_rng(seed)
    case = planted(rng, blocks=int(rng.integers(2, 5)), general=seed % 2, cubic=0.1 * (seed % 4 > 1))
    size = np.abs(case.x).max() or 1.0
    moved = case.x + 1e-4 * size * np.eye(len(case.x))[rng.integers(len(case.x))]
    for F_units, G_units, x_units in [(1.0, 1.0, 1.0), case.random_units(rng)]:
        problem = case.problem(F_units, G_units, x_units)
        result = gsoccp.solve(problem, {"starts": 4})
        assert [(solution.hits, solution.isolated) for solution in result.solutions] == [(4, True)]
        np.testing.assert_allclose(np.array(result.solutions[0].x) * x_units, case.x, atol=1e-8 * size)
        assert gsoccp.check(problem, case.x / x_units).solved
        assert not gsoccp.check(problem, moved / x_units).solved
