import numpy as np
import pytest

import gsoccp
from gsoccp.paper.method import fitted_auxiliary
from gsoccp.paper.study.diagnostics import diagnose
from gsoccp.paper.study.theorem import theorem_one
from gsoccp.paper.tables import table_for
from tests.paper.cases import model_of, planted_product
from tests.problems import INSTANCES


def fitted(problem, formulation, x, **chosen):
    model, x = model_of(problem), np.array(x, float)
    auxiliary = fitted_auxiliary(model, formulation, x[None])[0]
    for name, value in chosen.items():
        auxiliary[table_for(model, formulation).variables[name]] = value
    return model, formulation, x, auxiliary, gsoccp.check(problem, x).solved


@pytest.mark.parametrize(("r", "case"), [(0, "b"), (0.5, "c_i"), (1, "none")])
def test_theorem_1_at_the_solution_of_instance_5(r, case):
    found = diagnose(*fitted(INSTANCES[5], "convex_combination", [0.5, -0.5], r=r))
    assert found.auxiliary["lambda"] + found.auxiliary["xi"] == pytest.approx([3, 1 / 3])
    H_f, H_g = found.theorem_1.H_f, found.theorem_1.H_g
    np.testing.assert_allclose([H_f.matrix, H_g.matrix], [np.diag([-2, 4]), np.diag([2 / 3, 4 / 3])])
    assert (H_f.definiteness, H_g.definiteness, found.theorem_1.case) == ("indefinite", "positive_definite", case)


def test_the_matrices_use_the_users_weights_and_rows():
    M, N = np.array([[2.0, 1, 0], [0, 3, 1], [1, 0, 4]]), np.array([[1.0, 0, 2], [0, 1, 0], [0, 1, 1]])
    problem = {"F": {"matrix": M}, "G": {"matrix": N}, "weights": [0, 2]}
    found = diagnose(*fitted(problem, "convex_combination", [1, 2, 3], **{"lambda": 3, "xi": 5})).theorem_1
    np.testing.assert_allclose(found.H_f.matrix, M @ np.linalg.inv(N) - 3 * np.diag([1, 0, -4]), atol=1e-12)
    np.testing.assert_allclose(found.H_g.matrix, N @ np.linalg.inv(M) - 5 * np.diag([1, 0, -1 / 4]), atol=1e-12)


def test_a_singular_jacobian_is_named_at_the_end_points_of_real_runs():
    result = gsoccp.solve(INSTANCES[14], {"formulation": "convex_combination", "starts": 20, "diagnostics": True})
    found = result.solutions[0].diagnostics
    assert (found.theorem_1.H_f.definiteness, found.theorem_1.H_f.matrix) == ("singular_jacobian", None)
    assert "the Jacobian of G is singular" in found.explanation


def test_case_c_ii_gives_a_direction_that_descends():
    # With the slacks and μ at 0 and λ = 2, f = (x₁ + 1 - 2x₁)² + (x₂ + 2 + 2x₂)² + ¼(x₁² - x₂²)² + x₁².
    chosen = {"lambda": 2, "xi": 2, "z": 0, "y": 0, "r": 0.5}
    model, formulation, x, auxiliary, _ = fitted(INSTANCES[5], "convex_combination", [-1, -1], **chosen)
    theorem, _ = theorem_one(model, table_for(model, formulation), x, auxiliary, stationary=True)
    assert (theorem.case, theorem.descent_r, theorem.descent) == ("c_ii", 1, pytest.approx([6, 6]))


@pytest.mark.parametrize("formulation", ["two_in_one", "two_in_one_constrained"])
def test_the_terms_at_the_origin_of_instance_11(formulation):
    result = gsoccp.solve(INSTANCES[11], {"formulation": formulation, "x0": [0, 0], "starts": 1, "diagnostics": True})
    found = result.end_points[0].diagnostics
    values = np.concatenate([term.values for term in found.two_in_one.terms])
    np.testing.assert_allclose(values, [0, 0, 0, 0, -1, -1, -1, -1, 0, 0], atol=1e-12)
    assert [term.name for term in found.two_in_one.terms if term.blocking] == ["l4", "l5", "l6", "l7"]
    assert found.stationary
    assert not found.two_in_one.at_lambda_0.applies and not found.two_in_one.at_lambda_1.applies


def test_the_rank_conditions_at_the_solution_of_instance_14():
    # F = 0 and G = (1, 0), so λ = 1; G's gradients are (-2, 0) and (0, 0).
    found = diagnose(*fitted(INSTANCES[14], "two_in_one", [0, 0])).two_in_one
    assert found.at_lambda_0.model_dump() == {"applies": False, "rank": 2, "required": 2, "independent": True}
    assert found.at_lambda_1.model_dump() == {"applies": True, "rank": 1, "required": 2, "independent": False}
    assert not any(term.blocking for term in found.terms)


def test_rank_does_not_depend_on_units():
    problem = {"F": ["1e-9*x1 + 1e-15*x2 + 1", "1e6*x1 - x2"]}
    assert diagnose(*fitted(problem, "two_in_one", [0, 0])).two_in_one.at_lambda_0.independent


def test_on_a_product_the_theorem_claims_nothing():
    problem, solution = planted_product(np.random.default_rng(0))
    found = diagnose(*fitted(problem, "convex_combination", solution))
    assert (found.theorem_1.case, len(found.auxiliary["r"]), len(found.auxiliary["zeta"])) == ("none", 9, 9)


def test_an_undefined_point_has_no_diagnostics():
    assert diagnose(*fitted({"F": ["log(x1)"]}, "two_in_one", [-1])) is None
