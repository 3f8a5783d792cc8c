"""Conditionals, derivatives, indexed names, and parameters in the place of numbers."""

import math

import numpy as np
import pytest
from pytest import approx

import gsoccp
from gsoccp.expressions.operations import FUNCTIONS
from gsoccp.model.compile import Template, compile_problem
from gsoccp.schema.reading import read
from tests.input.samples import refusal, value_of
from tests.models.stating import only_solution


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ifelse(x1 < x2, 1, 2) + ifelse(x1 > x2, 10, 20)", 21),
        ("ifelse(x1 <= 2, 1, 2) + ifelse(x1 >= 2, 10, 20) + ifelse(x1 < 2, 100, 200)", 211),
        ("ifelse(x1 + 1 == x2, 1, 2) + ifelse(x1 + 1 != x2, 10, 20)", 21),
        ("ifelse(x1 > 5 and x2 > 5 or x1 > 1, 1, 2)", 1),
        ("ifelse(x1 > 5 and (x2 > 5 or x1 > 1), 1, 2)", 2),
        ("ifelse(not x1 > 5 and not x2 < 5, 1, 2)", 2),
        ("ifelse(x1 ≥ 2 && !(x2 ~= 3), 1, 2)", 1),
        ("ifelse(ifelse(x1 > 0, -1, 1) > 0, 1, ifelse(x2 > 0, 2, 3))", 2),
        ("ifelse(x1 > 5, log(x1 - 5), 7) + ifelse(0 > 1, 1/0, 0)", 7),
        ("ifelse(x1 > 5 and sqrt(x1 - 5) > 1, 1, 2)", 2),
        ("norm(-x1) + norm(x1, x2, 6) + pow(x1, x2)", 17),
        ("diff(x1^3*x2, x1)", 36),
        ("diff(diff(x1^3*x2, x1), x[2]) + diff(x1, x2)", 12),
        ("diff(ifelse(x1 > 5, sqrt(x1 - 5), x1^2), x1)", 4),
        ("diff(norm(x1 - 2, x2 - 3), x1)", 0),
    ],
)
def test_value(text, expected):
    assert value_of(text) == approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"polygamma"}))
def test_diff_agrees_with_the_jacobian(name):
    inner = "x1*x2" if "cosh" in name else "x1/x2"
    call = f"{name}({inner}, x1^2)" if FUNCTIONS[name].most > 1 else f"{name}({inner})"
    model = compile_problem(
        read(gsoccp.Problem, {"F": [call, f"diff({call}, x1)"], "G": ["x1", f"diff(diff({call}, x1), x2)"]})
    )
    point = model.at(np.array([2.0, 3.0]))
    jacobian = model.jacobian(point).toarray()
    assert point.values[[1, 3]] == approx([jacobian[0, 0], jacobian[1, 1]], rel=1e-12, abs=1e-14)


def test_diff_by_a_parameter_sees_through_definitions():
    assert value_of("diff(d^2, k)", parameters={"k": 2}, definitions={"d": "x1^k"}) == approx(32 * math.log(2))


def test_a_choice_by_parameters_keeps_a_row_affine():
    problem = {"F": ["ifelse(k > 0, log(k)*x1 - 1, 2*x1 - 4)"], "cones": {"type": "free", "dim": 1}}
    assert gsoccp.validate(problem | {"parameters": {"k": 0}}).affine
    items = gsoccp.solve_batch({"problem": problem, "parameter_sets": [{"k": math.e}, {"k": 0}, {"k": -1}]})
    assert [item.result.solutions[0].x[0] for item in items] == approx([1, 2, 2])


@pytest.mark.parametrize(
    ("text", "variables", "expected"),
    [
        ("sell[1,2]*sell [ 1 , 3 ]", ["sell[1,2]", "sell[1, 3]"], 6),
        ("q[north,t3] - q[São Paulo,t-1]", ["q[north,t3]", "q[São Paulo,t-1]"], -1),
        ("q[1] - q1", ["q[1]", "q1"], -1),
        ("q[1] - q[2]", ["q[1]", "q2"], -1),
        ("exp(x(a,b) - 2) + x[1][2]", ["x(a,b)", "x[1][2]"], 4),
        ("gamma(1) + gamma[2] + gamma(3.0)", ["gamma1", "gamma2"], 7),
        ("exp(0) + exp1", ["exp0", "exp1"], 4),
        ("diff(1)*norm", ["diff1", "norm"], 6),
        ("not - or + ifelse(or > 2 or not > 2, 10, 20)", ["not", "or"], 9),
    ],
)
def test_a_declared_name_wins(text, variables, expected):
    assert value_of(text, variables=variables) == approx(expected)


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        ("x1 >= 2", {}, "position 4: unexpected '>='"),
        ("ifelse(x1, x1 > 2, 0)", {}, "position 15: unexpected '>'"),
        ("ifelse(1 < x1 < 3, 1, 0)", {}, "position 15: comparisons do not chain"),
        ("ifelse(x1 = 2, 1, 0)", {}, "equality is =="),
        ("ifelse(x1 > 0, 1)", {}, "ifelse takes 3 arguments, not 2"),
        ("ifelse(1 > 0, log(0), 1)", {}, "undefined"),
        ("diff(x1, 2*x1)", {}, "the name of a variable or a parameter"),
        ("q[ a, b ] + q[a,c]", {"variables": ["q[a,b]", "y"]}, "position 13: unknown name 'q[a,c]'; did you mean"),
        ("2*q", {"variables": ["q[a]", "y"]}, "'q' needs an index, as in q[a]"),
        ("1", {"variables": ["q[a,b]", "q[a, b]"]}, "declared twice"),
    ],
)
def test_a_fault_is_named(text, fields, message):
    assert message in str(refusal(value_of, text, **fields))


def test_pipes_with_a_signed_law_where_one_carries_no_flow():
    for law in ("sign({0})*abs({0})^2", "ifelse({0} > 0, {0}^2, -{0}^2)"):
        rows = [f"{law.format('a')} - h", f"4*{law.format('b')} - h", f"{law.format('c')} - (h - 4)", "a + b + c - 3"]
        problem = {"variables": list("abch"), "F": rows, "cones": {"type": "free", "dim": 4}}
        assert only_solution(problem).x == approx([2, 1, 0, 4], abs=1e-6)


def with_numbers(k, cap, half):
    identity = np.eye(10)
    return {
        "F": {"matrix": 2 * identity + np.eye(10, k=1), "offset": [-9, cap, -1, 3, 4, k, 5, half, -1, -3]},
        "G": {"matrix": identity, "offset": [0, 0, 0, 0, 0, 0, 0, 0, half, 0]},
        "cones": [
            {"type": "box", "dim": 2, "lower": "-inf", "upper": [cap, "inf"]},
            {"type": "coulomb", "dim": 3, "mu": half},
            {"type": "soc", "dim": 2, "weights": [k]},
            {"type": "rotated", "dim": 3},
        ],
    }


def test_parameters_stand_for_bounds_friction_weights_and_offsets():
    sets = [{"k": 2, "cap": 1}, {"k": 2, "cap": 2}, {"k": -3, "cap": 2}, {"k": 0, "cap": 0.5}]
    problem = with_numbers("k", "cap", "half") | {"definitions": {"half": "cap/2"}}
    items = gsoccp.solve_batch({"problem": problem, "parameter_sets": sets, "options": {"starts": 2}})
    for values, item in zip(sets, items, strict=True):
        assert gsoccp.check(with_numbers(**values, half=values["cap"] / 2), item.result.solutions[0].x).solved


@pytest.mark.parametrize("expressions", [False, True])
def test_slopes_by_parameters_are_those_of_the_model(expressions):
    values, x = {"k": -2.0, "cap": 1.5}, np.arange(1.0, 11)
    problem = with_numbers("k", "cap^2", "cap/3") | {"parameters": values}
    problem |= {"F": [f"k*x{i}^cap" for i in range(1, 11)]} if expressions else {}
    template = Template(read(gsoccp.Problem, problem))
    slopes = template.model().quantities.slopes(x, list(values))
    for column, name in enumerate(values):
        up, down = (template.model({name: values[name] + step}) for step in (1e-6, -1e-6))
        assert slopes.rows.toarray()[:, column] == approx((up.at(x).values - down.at(x).values) / 2e-6, abs=1e-6)
        change = np.nan_to_num(up.cones.constants, posinf=0, neginf=0) - np.nan_to_num(
            down.cones.constants, posinf=0, neginf=0
        )
        assert slopes.cones[column] == approx(change / 2e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"cones": {"type": "box", "dim": 2, "upper": [1, "x1"]}}, "cones[0].upper[1]: 'x1' uses a variable"),
        ({"cones": {"type": "coulomb", "dim": 2, "mu": "0.1*x1"}}, "`coulomb` block"),
        ({"cones": {"type": "coulomb", "dim": 2, "mu": "-k"}}, "cones[0].mu[0]: a friction coefficient cannot"),
        ({"cones": {"type": "box", "dim": 2, "lower": "k", "upper": 1}}, "no number lies between lower 2 and upper 1"),
        ({"weights": ["kk"]}, "problem.weights, position 1: unknown name 'kk'"),
        ({"F": {"matrix": np.eye(2), "offset": [0, "1/(k - 2)"]}}, "F.offset[1], position 2: division by zero"),
    ],
)
def test_a_bad_expression_for_a_number_is_refused(fields, message):
    assert message in str(refusal(gsoccp.validate, {"F": ["x1", "x2"], "parameters": {"k": 2}} | fields))


def test_a_sweep_varies_the_friction_of_a_global_contact_problem():
    contact = {"M": [1, 1], "H": np.eye(2), "f": [-1, 1], "mu": "grip"}
    items = gsoccp.solve_batch({"problem": {"contact": contact}, "parameter_sets": [{"grip": 0.2}, {"grip": 0.5}]})
    assert [item.result.solutions[0].x[1] for item in items] == approx([-0.2, -0.5])
