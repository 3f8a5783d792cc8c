import numpy as np
import pytest

import gsoccp
from tests.core.cases import contact, equations, nonneg
from tests.problems import INSTANCES
from tests.verdict.traps import MIRAGES, TRAPS


@pytest.mark.parametrize(("problem", "solution", "decoy"), TRAPS.values(), ids=TRAPS)
def test_a_solution_is_accepted_and_found_and_its_decoy_rejected(problem, solution, decoy):
    assert gsoccp.check(problem, solution).solved
    assert not gsoccp.check(problem, decoy).solved
    nearest = min(np.abs(np.subtract(found.x, solution)).max() for found in gsoccp.solve(problem).solutions)
    assert nearest <= 1e-7 * (np.abs(solution).max() or 1e-3)


@pytest.mark.parametrize(("problem", "decoy"), MIRAGES.values(), ids=MIRAGES)
def test_a_solution_at_infinity_is_none(problem, decoy):
    assert not gsoccp.check(problem, decoy).solved
    assert gsoccp.solve(problem, {"starts": 20}).outcome != "solved"


@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (nonneg("x1 - 1", "x2"), [1, 1e-13]),
        (nonneg("x1 - 1", "x1 + x2 + 1e-17"), [1, -1e-15]),
        (nonneg("x1 - 1", "1 + exp(-1000*x1)"), [1, 0]),
        (equations("exp(x1) - 1 - x1 - x1^2/2"), [0]),
        (equations("max(0, x1 - 1)"), [0.3]),
        (equations("sqrt(x1 - 1)"), [1]),
        (INSTANCES[16], [1e15, 2e15]),
        (INSTANCES[16], [1e15, 0]),
        (INSTANCES[16], [1e-15, -1e-15]),
    ],
)
def test_another_solvers_rounding_and_harmless_oddities_pass(problem, x):
    assert gsoccp.check(problem, x).solved


def test_the_verdict_gives_values_violations_and_the_worst_block():
    cones = [{"type": "nonneg", "dim": 1}, {"type": "soc", "dim": 3, "weights": [0, 2]}]
    verdict = gsoccp.check({"F": ["x1 - 1", "x2", "x3 - 5", "2*x4"], "cones": cones}, [1, 1, 5, 3])
    assert (verdict.solved, verdict.F, verdict.G) == (False, [0, 1, 0, 6], [1, 1, 5, 3])
    assert verdict.violations.model_dump() == {"G": 5, "F": 2, "complementarity": 19}
    assert verdict.worst_block == "cones[1] (soc), rows 2 to 4"


def test_an_undefined_point_has_no_residual():
    verdict = gsoccp.check(nonneg("log(x1)", "x2"), [-1, 2])
    assert (verdict.solved, verdict.residual, verdict.F) == (False, None, [None, 2])


def test_the_tolerance_is_the_callers():
    assert not gsoccp.check(INSTANCES[5], [0.50001, -0.5]).solved
    assert gsoccp.check(INSTANCES[5], [0.50001, -0.5], 1e-4).solved


def test_contacts_are_labelled_and_get_siconoss_error():
    problem = {
        "F": ["x1 + 1", "x2 + 3", "x3 - 2", "x4 + 0.5", "x5 - 2", "x6 + 6"],
        "cones": [{"type": "coulomb", "dim": 2, "mu": [0.5, 0.5, 0.5]}],
    }
    report = gsoccp.check(problem, [0, 0, 2, -0.5, 2, -1]).contact
    assert report.states == ["open", "sticking", "sliding"]
    assert report.error < 1e-15
    # With r = 0 and u = q = (-2, 0), the projection of r - û is (2, 0).
    assert gsoccp.check(contact(0.5, "x1 - 2", "x2"), [0, 0]).contact.error == pytest.approx(1)
