import math

import pytest

from tests.input.samples import refusal, value_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-x1*3", 0.75),
        ("2^-x1^2", 1 / 16),
        ("x1 - x2 - 1", -2),
        ("x1/x2/2", 1 / 3),
        ("x1 - -+x2", 5),
        ("1.e3 + .5 + 2E-1", 1000.7),
        ("2.*x1 + x1.^2 + x2./x1 + x1.*x2", 15.5),
        ("x(1) + x_2 + x[ 2 ] + x₁", 10),
        ("−x1·x2\u00a0×\u202f2 ÷ 4 + 1e−1\u200b", -2.9),
        ("-x2² + x1⁻¹", -8.5),
        ("ln(x1) +\r\n cos(π)", math.log(2) - 1),
        ("max(x1, 7, x2) + min(x1, x2) + hypot(x1, x2, 6)", 16),
        ("atan2(x1, -x2)", math.atan2(2, -3)),
        (-2.5, -2.5),
    ],
)
def test_value(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", "sqrt exp log sin cos tan asin acos atan sinh cosh tanh".split())  # noqa: SIM905
def test_function(name):
    assert value_of(f"{name}(x1/4) + {name}(0.5)") == pytest.approx(2 * getattr(math, name)(0.5), rel=1e-14)


@pytest.mark.parametrize("name", ["E", "I", "pi", "lambda", "gamma", "μ", "exp", "x2", "x_1", "θ̇"])
def test_declared_name_wins(name):
    assert value_of(f"{name}^2 + x1", variables=[name, "x1"]) == 7


def test_micro_sign_and_mu_are_one_name_unless_both_are_declared():
    assert value_of("\u00b5", parameters={"\u03bc": 5}) == 5
    assert value_of("d", definitions={"d": "\u03bc", "\u00b5": "4"}) == 4
    assert value_of("\u00b5 - \u03bc", parameters={"\u03bc": 5, "\u00b5": 1}) == -4


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("", 1, "empty"),
        ("x1 +", 5, "ends after '+'"),
        ("x1 * * 2", 6, "expected a number"),
        ("sin(x1", 4, "never closed"),
        ("x1)", 3, "never opened"),
        ("−x1 + 2x1", 8, "write 2*x1"),
        ("x1(x2 + 1)", 3, "x1*("),
        ("1 + x[0]", 5, "count from 1"),
        ("x0", 1, "count from 1"),
        ("x(3)", 1, "x1 to x2"),
        ("x[-1]", 1, "whole number from 1"),
        ("y", 1, "x1 to x2"),
        ("X1", 1, "x1"),
        ("sqr(x1)", 1, "did you mean 'sqrt'"),
        ("sin x1", 1, "sin(...)"),
        ("e^x1", 1, "exp(1)"),
        ("log(x1, 2)", 1, "1 argument, not 2"),
        ("max(x1)", 1, "2 arguments or more"),
        ("0,5*x1", 2, "decimals take a point"),
        ("x1 = 2", 4, "a - b"),
        ("x1 if x2 else 0", 4, "no conditions"),
        ("__import__('os').getcwd()", 1, "not program code"),
        ("x1.real", 3, "not program code"),
        ("np.sin(x1)", 1, "not np.sin"),
        ("x1.^2.^3", 7, "add brackets"),
        ("1e999*x1", 1, "overflows"),
        ("1e-999*x1", 1, "underflows"),
        ("x1 + 9^9^9", 7, "overflows"),
        ("x1^2 + 1e200*1e200", 13, "overflows"),
        ("x1 + log(1 - 2)", 6, "undefined"),
        ("(-8)^(1/3)", 5, "undefined"),
        ("x1/(2 - 2)", 3, "division by zero"),
        ("x1 \ud800", 4, "\\ud800"),
        pytest.param("(" * 100_000, 1001, "nested", id="brackets"),
        pytest.param("-" * 100_000 + "x1", 1001, "nested", id="signs"),
        pytest.param("x1^" * 100_000 + "2", 3003, "nested", id="powers"),
        pytest.param("y" * 100_000, 1, "unknown name", id="long name"),
    ],
)
def test_fault_is_named_with_its_position(text, position, cause):
    error = refusal(value_of, text)
    assert (error.field, error.position) == ("problem.F[0]", position)
    assert cause in error.cause


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        ("alpah", {"parameters": {"alpha": 1}}, "did you mean 'alpha'"),
        ("sqrt(k)*x1^2", {"parameters": {"k": -1}}, "position 1: a constant is undefined"),
        ("x[0]", {"parameters": {"x0": 1}}, "count from 1"),
        ("x[1]", {"variables": ["x0", "x1"]}, "ambiguous"),
        ("exp(y)", {"variables": ["exp", "y"]}, "operator is missing"),
        ("1", {"variables": ["a b", "c"]}, "problem.variables[0]: 'a b' cannot be a name"),
        ("1", {"parameters": {"x2": 1}}, "problem.parameters.x2: 'x2' is already the name of a variable"),
        ("1", {"parameters": {"a": 1}, "definitions": {"a": "2"}}, "already the name of a parameter"),
        ("1", {"definitions": {"unused": "x1 +* 2"}}, "problem.definitions.unused, position 5"),
        ("1", {"definitions": {"a": "b", "b": "c + 1", "c": "a"}}, "a -> b -> c -> a"),
        ("1", {"definitions": {"a": "a"}}, "a -> a"),
        ("1", {"definitions": {f"d{i}": f"d{(i + 1) % 5000}" for i in range(5000)}}, "cycle"),
    ],
)
def test_bad_declarations(text, fields, message):
    assert message in str(refusal(value_of, text, **fields))


def test_long_sums_and_chains_of_definitions_do_not_recurse():
    assert value_of("+".join(["x1*x2"] * 20_000)) == 120_000
    chain = {f"d{i}": f"d{i + 1} + 1" for i in range(5000)} | {"d5000": "x1"}
    assert value_of("d0", definitions=chain) == 5002


def test_definitions_are_shared_not_copied():
    doubling = {f"d{i}": f"d{i + 1} + d{i + 1}" for i in range(200)} | {"d200": "x1"}
    assert value_of("d0", definitions=doubling) == 2.0**201
