import numpy as np
import pytest
import scipy.sparse as sp

import gsoccp
from tests.core.cases import contact, equations, nonneg

CHAIN = sp.diags_array([-1.0, 3.0, -1.0], offsets=(-1, 0, 1), shape=(300, 300))

CASES = {
    "a simple root": (equations("x1^3 - 2"), {}, "proof"),
    "the same, with no proof asked for": (equations("x1^3 - 2"), {"prove": False}, "regular"),
    "too large for a proof": (nonneg(*"0" * 300) | {"F": {"matrix": CHAIN, "offset": -np.ones(300)}}, {}, "regular"),
    "a flat root": (equations("(x1 - 2)^3"), {}, "residual"),
    "a continuum": (equations("x1 + x2 - 1", "2*x1 + 2*x2 - 2"), {}, "residual"),
    "Siconos's measure": (contact(0.5, "x1 - 2", "x2 + 6"), {"criterion": "contact_error"}, "residual"),
}


@pytest.mark.parametrize(("problem", "options", "evidence"), CASES.values(), ids=CASES)
def test_a_result_its_table_and_a_check_give_the_same_evidence(problem, options, evidence):
    result = gsoccp.solve(problem, options | {"starts": 1})
    (solution,) = result.solutions
    assert solution.evidence == gsoccp.check(problem, solution.x, **options).evidence == evidence
    assert (solution.proof is not None) == (evidence == "proof")
    assert gsoccp.to_frame(result).iloc[0, -1] == evidence


def test_a_rejected_point_has_none():
    assert gsoccp.check(equations("x1^3 - 2"), [1]).evidence is None


def test_the_end_of_a_continuum_is_not_regular():
    """At 0 the equation x1 = 0 has a regular matrix, but every x1 up to 1 is a solution too."""
    assert gsoccp.check(nonneg("max(x1 - 1, 0)"), [0]).evidence == "residual"


def test_a_prepared_step_has_it():
    step = gsoccp.prepare({"contact": {"M": [2, 2, 2], "H": np.eye(3), "f": [-4, 6, 8], "mu": [0.5]}})
    assert [step.solve(f=[-4, 6, push]).solutions[0].evidence for push in (8, 9, 10)] == ["proof"] * 3
