import math

import numpy as np
import pytest

import gsoccp
from tests.core.cases import contact, equations, nonneg, scalar_rows
from tests.problems import INSTANCES

TWO_CONES = [{"type": "soc", "dim": 2, "count": 2}]

# Each: the problem, its solution, and a point that some simpler test would accept.
TRAPS = {
    "F in the negative cone": ({"F": ["x1 - 5", "x2 - 3"]}, [5, 3], [0, 0]),
    "tiny values": ({"F": ["1e-12*(x1 - 2)", "1e-12*(x2 - 4)"]}, [3, 3], [0, 0]),
    "huge values": ({"F": ["x1 - 2e11/3", "x2 - 4e11/3"]}, [1e11, 1e11], [1e11, 0.99999e11]),
    "blocks in other units": (
        {"F": ["1e9*(x1 - 3)", "1e9*(x2 - 1)", "1e-5*(x3 - 2)", "1e-5*(x4 - 4)"], "cones": TWO_CONES},
        [3, 1, 3, 3],
        [3, 1, 0, 0],
    ),
    "rows in other units": (nonneg("1e9*(x1 - 3)", "1e-6*(x2 - 2)"), [3, 2], [3, 0]),
    "one huge variable": (nonneg("x1 - 1e12", "x2 - 2"), [1e12, 2], [1e12, 0]),
    "columns in other units": (nonneg("x1 - 2 + 1e11*x2", "x2 + 3"), [2, 0], [0, 0]),
    "a flat root": (nonneg("(x1 - 3)^3"), [3], [3.00001]),
    "a flat root, flat at the origin too": (equations("(x1^2 - 4e-12)^3"), [2e-6], [2.002e-6]),
    "an infinite slope": (nonneg("sqrt(x1) - 2"), [4], [0]),
    "a nearly infinite slope": (nonneg("sqrt(x1) - 2"), [4], [1e-24]),
    "a pole": (equations("1/(x1 - 1) - 4"), [1.25], [1 + 1e-12]),
    "a tiny root of a logarithm": (nonneg("log(x1) + 30"), [math.exp(-30)], [1.0001 * math.exp(-30)]),
    "a steep rise far from the origin": (nonneg("exp(x1 - 40) - 1"), [40], [40.0001]),
    "a valley": (INSTANCES[14], [0, 0], [-1e8, 1e8 + 0.5]),
    "a valley past rounding": (INSTANCES[14], [0, 0], [-1e14, 1e14 + 0.5]),
    "a tiny weight": ({"F": ["x1 - 2", "x2 + 3"], "weights": [1e-15]}, [2, -3], [2.5, -3]),
    "a tiny weight, with F's head negative": ({"F": ["x1 - 2", "x2 + 3"], "weights": [1e-15]}, [2, -3], [0, -3]),
    "a tiny weight beside a violated row": (
        {"F": ["x1 + 1", "x2 + 1e-18", "x3 - 5"], "weights": [1e-15, 1]},
        [2, -1e-18, 2],
        [0, 0, 0],
    ),
    "a blurred row beside a sharp one": ({"F": ["1", "1e12*(x2 - 2)"], "G": ["x1", "x2"]}, [2, 2 - 1e-12], [3, 2]),
    "a saturated row beside an idle variable": (
        {**nonneg("x1", "x1", "x3 - 1e13"), "G": ["x1", "tanh(x1 + 3) + 0*x2", "x3"]},
        [0, 0, 1e13],
        [30, 0, 1e13],
    ),
    "a bound that stands for infinity": (scalar_rows("box", "x1^3", lower=-1e20, upper=1e20), [0], [0.01]),
    "bounds": (scalar_rows("box", "x1 + 4", "x2 - 7", lower=[2, "-inf"], upper=3), [2, 3], [-4, 7]),
    "sliding without the De Saxcé term": (contact(0.5, "x1 - 2", "x2 + 6"), [2, -1], [4, -2]),
    "no friction": (contact(0, "x1 - 2", "x2 + 6", "x3"), [2, 0, 0], [2, -6, 0]),
}

# No point solves these, though each comes as near as one likes.
MIRAGES = {
    "decay": (nonneg("-exp(-x1)"), [35]),
    "underflow": (nonneg("-exp(-x1)"), [800]),
    "underflow in a product": (equations("exp(-x1)*exp(-x1)"), [400]),
    "underflow at a kink": (equations("max(exp(x1), 0)"), [-900]),
    "underflow in a condition": (equations("ifelse(exp(x1) > 0, 1, 0)"), [-900]),
    "absorption": (equations("1 - tanh(x1)"), [25]),
    "cancellation": (nonneg("x1 - sqrt(x1^2 + 1)"), [1e9]),
    "a runaway pair beside a settled variable": (nonneg("x1 - x2 - x3", "x2 - x1", "x3 - 1"), [1e10, 1e10, 1]),
    "a constant lost in rounding": (nonneg("x1 - 1 - x2", "x2 - x1"), [1e18, 1e18]),
    "a fast wave": (equations("2 + sin(x1^3)"), [8e10]),
    "a pole that a vanishing variable leans on": (nonneg("1/x1 + 1"), [1e-160]),
    "a pole away from the origin": ({**nonneg("1/log(x1)^2"), "G": ["x1 - 1"]}, [1 + 2**-52]),
    "a valley with no constant": ({"F": ["(x1 - x2)/2", "x1/x2"]}, [2e8 + 0.9, 2e8]),
    "a cone's boundary, met only in the limit": ({"F": ["x1", "x1", "3"]}, [1e8, -1e8, -3]),
    "the same, past rounding": ({"F": ["x1", "x1", "3"]}, [1e10, -1e10, -3]),
    "a ratio that anchors any size": (equations("x1 + x2 + 1", "x1 + x2", "x3 + x1/x2"), [3e9, -3e9 - 0.5, 1]),
    "a product of the huge and the tiny": (equations("x1*x2 - 1", "x2 + x3", "x3"), [1e18, 1e-18, -1e-18]),
}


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
