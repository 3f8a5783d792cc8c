import numpy as np
import pytest

from gsoccp.compiled.jit import kernel
from gsoccp.expressions.tape import add_curvature, weigh_outputs
from gsoccp.model.compile import Template, compile_problem
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read

FUNCTIONS = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "abs"]
EXPRESSIONS = [
    *(f"{name}(x1*x2)" for name in FUNCTIONS),
    *(f"{name}(x1^2, x2*x1)" for name in ("atan2", "min", "max", "hypot")),
    *["ifelse(x1 > x2, log(x1 - x2), x1*x2^3)", "gamma(x1*x2)", "normcdf(x1/x2)*sign(x1)"],
    *["x1/x2", "x1^x2", "2^-x1", "(x1 - 2)^3", "(x1*x2)^2.5", "x1*x1 - x2", "-(x1 + x2)^2"],
]


def differences(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]).T


@kernel
def hessian_product(tape, nodes, multipliers, direction, out):
    weigh_outputs(tape, nodes, multipliers)
    add_curvature(tape, nodes, direction, out)


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_first_and_second_derivatives_match_differences(text):
    model = compile_problem(read(Problem, {"F": [text, "3*x2 - x1"], "G": ["x1*x2", text], "weights": [3]}))
    x, multipliers, hessian = np.array([0.6, 0.9]), np.array([1.0, 2, -3, 0.5]), np.zeros((2, 2))
    jacobian = model.jacobian(model.at(x)).toarray()
    np.testing.assert_allclose(jacobian, differences(lambda y: model.at(y).values, x), atol=1e-7)
    for direction, row in zip(np.eye(2), hessian, strict=True):
        hessian_product(model.maps.tape, model.at(x).nodes, multipliers, direction, row)
    np.testing.assert_allclose(hessian, differences(lambda y: multipliers @ model.jacobian(model.at(y)), x), atol=1e-6)


def test_affine_expressions_become_matrix_rows_for_each_set_of_parameters():
    problem = {"F": ["a*(x1 - 2*x2)/4 + sqrt(a)", "d + d"], "parameters": {"a": 4}, "definitions": {"d": "x2 - a"}}
    model = Template(read(Problem, problem)).model({"a": 16})
    origin = model.at(np.zeros(2))
    assert model.affine
    assert model.jacobian(origin).toarray()[:2].tolist() == [[4, -8], [0, 2]]
    assert origin.values[:2].tolist() == [4, -32]
