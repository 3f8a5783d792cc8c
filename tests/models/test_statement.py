"""What `/validate` shows of a stated model, and how a bad one is refused."""

import numpy as np
import pytest
from pytest import approx

import gsoccp
from gsoccp.schema.limits import LIMITS
from gsoccp.schema.reading import read
from tests.input.samples import refusal
from tests.models.stating import DUOPOLY, program


def test_the_derived_problem_reads_as_one_would_write_it():
    shown = gsoccp.validate(DUOPOLY)
    assert shown.F == ["q1 - (price - tax) + capacity", "q2 - (price - tax)", "cap - q1"]
    assert shown.G == shown.variables == shown.equations == ["q1", "q2", "capacity"]
    assert [(block.type, block.dim) for block in shown.cones] == [("box", 2), ("nonneg", 1)]
    assert shown.warnings == []


LONG = "exp(sin(x*y) + cos(x - y)*atan(x/3) + tanh(y)*x^3)"


@pytest.mark.parametrize(
    "problem",
    [
        program(f"{LONG}^2 + log(1 + {LONG})", subject_to={"a b": "x*y <= k", "k": "x^k - (-y)^2 == 1"}),
        program("ifelse(x > 1 and not y < 0 or k == 2, x^3/y, -y) - k*abs(x*y) + min(x, y)*max(x, k)"),
        program("norm(x, 2*y) + max(abs(x), y) + gamma(x)/-y", subject_to={"c[1, 2]": "k*norm(x, y) <= x - (y - 1)"}),
    ],
)
def test_the_derived_problem_can_be_posted_as_it_is_shown(problem):
    problem |= {"parameters": {"k": 3}}
    x0 = np.random.default_rng(0).uniform(1, 2, gsoccp.validate(problem).n)
    shown = gsoccp.validate(problem, {"x0": x0}).model_dump(mode="json")
    plain = {name: shown[name] for name in ("F", "G", "cones", "variables", "equations", "definitions")}
    assert gsoccp.validate(plain | {"parameters": {"k": 3}}, {"x0": x0}).F_at_x0 == approx(shown["F_at_x0"], rel=1e-12)


def test_shared_parts_are_shown_once():
    doubling = {f"d{i}": f"sin(d{i + 1})*cos(d{i + 1})" for i in range(60)} | {"d60": "x*y"}
    shown = gsoccp.validate(program("d0", definitions=doubling))
    assert sum(map(len, [*shown.F, *shown.definitions.values()])) < 10_000


def test_many_firms_that_see_one_price_are_derived_within_the_limit():
    names = [f"q{i}" for i in range(1000)]
    agents = [{"name": q, "controls": q, "maximize": f"(price - 1)*{q}"} for q in names]
    shown = gsoccp.validate({"agents": agents, "definitions": {"price": f"100 - ({' + '.join(names)})"}})
    assert (shown.affine, shown.F[-1]) == (True, "q999 - (price - 1)")


def test_constraints_on_a_long_chain_of_definitions_are_derived_within_the_limit():
    stocks = {"s0": "5"} | {f"s{t}": f"s{t - 1} - u{t}" for t in range(1, 1001)}
    controls, floors = " ".join(f"u{t}" for t in range(1, 1001)), {f"c{t}": f"2*s{t} >= 0" for t in range(1, 1001)}
    assert gsoccp.validate(program("s1000", controls, floors, definitions=stocks)).F[999] == "2*c1000 - 1"


def test_agents_who_share_a_long_chain_of_definitions_are_derived_within_the_limit(monkeypatch):
    monkeypatch.setattr(LIMITS, "max_derivation_steps", 50_000)
    firms, periods = "abcdefgh", range(1, 151)
    stocks = {"s0": "5"} | {f"s{t}": f"s{t - 1} - " + " - ".join(f"{f}{t}" for f in firms) for t in periods}
    agents = [
        {"name": f, "controls": [f"{f}{t}" for t in periods], "maximize": " + ".join(f"s{t}*{f}{t}" for t in periods)}
        for f in firms
    ]
    assert gsoccp.validate({"agents": agents, "definitions": stocks}).F[-1] == "h150 - s150"


def test_a_stated_model_survives_json():
    problem = read(gsoccp.Problem, DUOPOLY | {"bounds": {"q1": [0, "2*cap"], "q2": [None, float("inf")]}})
    assert read(gsoccp.Problem, problem.model_dump_json().encode()) == problem


def second(**fields):
    return DUOPOLY | {"agents": [DUOPOLY["agents"][0], DUOPOLY["agents"][1] | fields]}


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (second(controls=["q2", "q1"]), "controls[1]: 'q1' is controlled by agent 'a' and by agent 'b'"),
        (second(maximize="q2*q3"), "position 4: agent 'b': unknown name 'q3'; no agent controls it"),
        (second(maximize="q1^2"), "maximize: agent 'b': the objective uses none of its controls (q2)"),
        (second(minimize="q2"), "agent 'b' needs either `minimize` or `maximize`"),
        (second(name="a"), "two agents are named 'a'"),
        (second(controls=["q2", "my q"]), "agents[1].controls[1]: 'my q' cannot be a name"),
        (second(controls=["q2", "tax"]), "'tax' is already the name of a variable"),
        (second(subject_to={"top": "q2 < 3"}), "subject_to.top, position 4: agent 'b': a strict inequality"),
        (second(subject_to={"top": "q2 - 3"}), "subject_to.top, position 7: agent 'b': expected two sides"),
        (second(subject_to={"top": "0 <= q2 <= 3"}), "position 9: agent 'b': one relation at a time"),
        (second(subject_to={"top": "q2 => 3"}), "write <=, >= or =="),
        (second(subject_to={"top": "q2 <="}), "needs an expression on each side"),
        (second(subject_to={"top": "q2 <= 3 +"}), "position 10: agent 'b': the expression ends after '+'"),
        (second(subject_to={"top": "q1 <= 3"}), "agent 'b': 'top' uses none of its controls"),
        (second(subject_to={"capacity": "q2 <= 3"}), "'capacity' is already a constraint of agent 'a'"),
        (second(subject_to={"q1": "q2 <= 3"}), "'q1' is already controlled by agent 'a'"),
        (second(subject_to=["q2 <= 3"]), 'expected an object such as {"name"'),
        (DUOPOLY | {"conditions": {"q1": "q1 >= 1"}}, "conditions.q1: 'q1' is controlled by agent 'a'"),
        (DUOPOLY | {"conditions": {"p": "q1 > p"}}, "conditions.p, position 4: a strict inequality"),
        (DUOPOLY | {"bounds": {"q2": [3, 1]}}, "bounds.q2: the bounds of 'q2' cross"),
        (DUOPOLY | {"bounds": {"q2": [3, "cap"]}}, "bounds.q2: the bounds of 'q2' cross"),
        (DUOPOLY | {"bounds": {"q2": [0, "q1"]}}, "bounds.q2[1]: 'q1' uses a variable"),
        (DUOPOLY | {"bounds": {"q3": [0, 1]}}, "no agent controls 'q3'"),
        (DUOPOLY | {"bounds": {"q2": 5}}, "bounds.q2: expected [low, high]"),
        (DUOPOLY | {"F": ["1"]}, "problem.F: cannot stand beside `agents`"),
        (DUOPOLY | {"equations": ["a", "b"]}, "problem.equations: cannot stand beside `agents`"),
        ({"F": ["x1"], "bounds": {"x1": [0, 1]}}, "bounds are a `box` in `cones`"),
        ({"bounds": {"x1": [0, 1]}}, "needs `agents` or `conditions`"),
        ({"F": ["x1", "x2 +"], "equations": ["supply", "demand"]}, "F[1], position 5: equation 'demand'"),
        ({"F": ["x1", "x2"], "equations": ["supply"]}, "problem.equations: has 1 entry"),
    ],
)
def test_a_fault_is_named(problem, message):
    assert message in str(refusal(gsoccp.validate, problem))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivity": ["taxes"]}, "options.sensitivity: 'taxes' is not a parameter; did you mean 'tax'?"),
        ({"sensitivity": ["q1"]}, "'q1' is a variable, not a parameter"),
        ({"report": ["prize"]}, "options.report: 'prize' is not a definition; did you mean 'price'?"),
    ],
)
def test_an_unknown_name_in_an_option_is_refused(options, message):
    assert message in str(refusal(gsoccp.validate, DUOPOLY, options))


def test_a_derivation_that_grows_without_end_is_refused(monkeypatch):
    monkeypatch.setattr(LIMITS, "max_derivation_steps", 10_000)
    error = refusal(gsoccp.validate, program("diff(" * 40 + "exp(sin(x*y))/x" + ", x)" * 40))
    assert "agent 'me'" in error.cause
    assert "GSOCCP_MAX_DERIVATION_STEPS" in error.cause


def test_a_batch_names_the_item_whose_model_is_bad():
    error = refusal(gsoccp.solve_batch, {"problems": [DUOPOLY, second(maximize="q1")]})
    assert error.field == "problems[1].agents[1].maximize"
    sweep = {"problem": DUOPOLY | {"bounds": {"q2": [1, "cap"]}}, "parameter_sets": [{"cap": 2}, {"cap": 0}]}
    assert str(refusal(gsoccp.solve_batch, sweep)).startswith("parameter_sets[1]: problem.bounds.q2")
