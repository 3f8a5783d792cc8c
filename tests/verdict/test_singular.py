"""Large problems whose Newton matrix is singular."""

import numpy as np
import pytest

import gsoccp
from tests.verdict.near_misses import free, nonneg
from tests.verdict.singular_families import DEVELOPED, case, dc_grid, faults, linear_program


@pytest.mark.parametrize("size", [20, 130])
@pytest.mark.parametrize("family", DEVELOPED)
def test_no_false_answer_and_no_lost_twin(family, size):
    assert list(faults(case(size, [family], [size]))) == []


@pytest.mark.parametrize("size", [20, 80, 600])
def test_a_shortfall_does_not_hide_behind_a_huge_common_angle(size):
    balanced, short = (dc_grid(np.random.default_rng(0), size, gap)[0] for gap in (0, 1e-4))
    angles = np.array(gsoccp.solve(balanced, {"starts": 1}).solutions[0].x)
    assert gsoccp.check(balanced, angles).solved
    assert not any(gsoccp.check(short, angles + shift, 1e-3).solved for shift in (0, 1e6, 1e12, 1e18))


@pytest.mark.parametrize("size", [40, 100, 400])
@pytest.mark.parametrize("family", [dc_grid, linear_program])
def test_a_solution_does_not_drift_along_the_null_space(family, size):
    """The planted solution has entries of a few units."""
    for seed in range(3):
        problem = family(np.random.default_rng(seed), size, 0)[0]
        assert np.abs(gsoccp.solve(problem, {"starts": 1}).solutions[0].x).max() < 1e4


def test_a_redundant_row_does_not_cost_a_huge_regular_variable_its_verdict():
    links = 60
    F = ["x1 - 1", *(f"x{j + 1} - 1.55*x{j}" for j in range(1, links))]
    F += [f"x{links + 1} + x{links + 2} - x1", f"2*x{links + 1} + 2*x{links + 2} - 2*x1"]
    (solution,) = gsoccp.solve({"F": F, "cones": nonneg(links) + free(2)}, {"starts": 1}).solutions
    assert solution.x[links - 1] == pytest.approx(1.55 ** (links - 1), rel=1e-10)
