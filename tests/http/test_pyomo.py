"""Real Pyomo, calling the installed command; and the protocol as AMPL speaks it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.mpec import Complementarity, complements

from gsoccp_api.ampl.call import answer_call
from gsoccp_api.ampl.options import read_options
from tests.input.nl_files import FREE, INF, MIXED, NONNEG, PROGRAM, nl
from tests.servers import GSOCCP, environment, free_port


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return pyo.SolverFactory("gsoccp")


def market(capacity=3):
    """Two plants with costs 1 and 4, and a demand of 20/price."""
    model = pyo.ConcreteModel()
    model.plants = pyo.Set(initialize=["old mill", "new"])
    model.output, model.price, model.rent = pyo.Var(model.plants), pyo.Var(initialize=1), pyo.Var()
    cost = {"old mill": 1 + model.rent, "new": 4}
    model.profit = Complementarity(
        model.plants, rule=lambda m, plant: complements(m.output[plant] >= 0, cost[plant] >= m.price)
    )
    model.limit = Complementarity(expr=complements(model.rent >= 0, model.output["old mill"] <= capacity))
    model.clearing = Complementarity(expr=complements(model.price >= 0, sum(model.output.values()) >= 20 / model.price))
    return model


@pytest.mark.parametrize("remote", [False, True], ids=["here", "on a server"])
def test_a_market(solver, request, remote):
    model, options = market(), {"url": request.getfixturevalue("server").url} if remote else {}
    assert pyo.check_optimal_termination(solver.solve(model, options=options | {"tolerance": 1e-9}))
    values = [*model.output.extract_values().values(), model.price.value, model.rent.value]
    assert values == pytest.approx([3, 2, 4, 3])


@pytest.mark.parametrize("remote", [False, True], ids=["here", "on a server"])
def test_outlev_shows_the_iterations(solver, request, remote, capfd):
    options = {"url": request.getfixturevalue("server").url} if remote else {}
    assert pyo.check_optimal_termination(solver.solve(market(), options=options | {"outlev": 1}, tee=True))
    assert re.search(r"iteration 2: residual \S+, merit \S+, step \S+ \(descent\)", capfd.readouterr().out)


def test_a_square_system_ends_at_the_root_near_its_start(solver):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=-3), pyo.Var(initialize=5, within=pyo.NonNegativeReals)
    model.square = pyo.Expression(expr=model.x**2)
    model.circle = pyo.Constraint(expr=model.square + model.y**2 == 25)
    model.parabola = pyo.Constraint(expr=model.y == model.square - 5)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert (model.x.value, model.y.value) == pytest.approx((-3, 4))


def test_a_program_with_duals(solver):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0.1, None)), pyo.Var(bounds=(0.1, None))
    model.utility = pyo.Objective(expr=pyo.log(model.x) + 3 * pyo.log(model.y), sense=pyo.maximize)
    model.budget, model.need = pyo.Constraint(expr=model.x + model.y <= 8), pyo.Constraint(expr=model.x >= 4)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solver.solve(model, symbolic_solver_labels=True))
    found = model.x.value, model.y.value, model.dual[model.budget], model.dual[model.need]
    assert found == pytest.approx((4, 4, 0.75, -0.5))


def test_a_model_without_a_solution_is_infeasible_under_its_own_names(solver, server):
    options = {"url": server.url}
    results = solver.solve(market(capacity=-1), load_solutions=False, symbolic_solver_labels=True, options=options)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "limit.c" in results.solver.message


def test_a_refusal_reaches_the_user(solver, caplog):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(within=pyo.Binary)
    model.goal = pyo.Objective(expr=model.x)
    with pytest.raises(ApplicationError):
        solver.solve(model)
    assert "integer or binary variables are not supported" in caplog.text


def test_the_version_loads_no_numerics():
    ran = subprocess.run(
        [GSOCCP[0], "-Ximporttime", *GSOCCP[1:], "-v"], env=environment(), capture_output=True, text=True
    )
    assert re.match(r"gsoccp \d+\.\d+\.\d+", ran.stdout) and "numpy" not in ran.stderr


@pytest.fixture
def call(tmp_path):
    def run(data, *arguments, variable=""):
        """The exit status, the message, the numbers of the .sol file, and its status."""
        (tmp_path / "a.b.nl").write_bytes(data)
        exit_status = answer_call([str(tmp_path / "a.b"), *arguments], variable)
        message, _, rest = (tmp_path / "a.b.sol").read_text().partition("\n\nOptions\n")
        *numbers, _, _, status = rest.split()
        return exit_status, message, [float(number) for number in numbers], int(status)

    return run


def test_a_binary_file_gets_its_options_back_then_duals_and_values(call):
    exit_status, message, numbers, status = call(nl(**PROGRAM, form="b<", options="3 1 3 0 1e-06"), variable="outlev 1")
    assert (exit_status, status, message.splitlines()[1]) == (0, 0, "objective 9")
    assert numbers == pytest.approx([5, 1, 3, 0, 4, 4, 3, 3, 1e-6, -4, 2, 4, 0, 1, 4, 2])


ABOVE_1 = ("n0", {0: 1}, (1, INF))
STATUSES = {
    "no root": (nl([FREE], [("o44 v0", {0: 0}, (-1, -1))]), 401),
    "infeasible": (nl([(-INF, 0), NONNEG], [ABOVE_1], ("max", "n0", {1: 1})), 200),
    "unbounded": (nl([NONNEG], [ABOVE_1], ("max", "n0", {0: 1})), 300),
    "only a saddle": (nl([FREE] * 2, objective=("min", "o2 v0 v1", {0: 0, 1: 0})), 402),
    "any feasible point": (nl([NONNEG] * 2, [ABOVE_1], ("min", "n0", {})), 0),
}


@pytest.mark.parametrize("name", STATUSES)
def test_the_status_is_truthful(call, name):
    data, status = STATUSES[name]
    assert call(data, "starts=3")[::3] == (0, status)


def test_a_start_at_a_maximum_still_gives_a_minimum(call):
    _, _, numbers, status = call(nl([FREE], objective=("min", "o5 o1 o5 v0 n2 n1 n2", {0: 0})))
    assert (status, abs(numbers[-1])) == (0, pytest.approx(1))


def test_faults_have_an_exit_status_too(call):
    exit_status, message, _, status = call(nl(**MIXED), variable="tolerence=1e-6")
    assert (exit_status, status) == (2, 500) and "did you mean 'tolerance'" in message
    assert call(nl(**MIXED)[:-9])[::3] == (2, 500)
    assert call(nl(**MIXED), f"url=http://127.0.0.1:{free_port()}")[::3] == (3, 501)


def test_options_as_tools_write_them():
    variable = """seed 1 Time-Limit = 5 label='a b' start_box="{"low": 0}" wantsol=1"""
    options = read_options(variable, ['start_box={"low": 0}', "seed=2", "starts", "4"])
    assert options == {"seed": "2", "time_limit": "5", "label": "a b", "start_box": '{"low": 0}', "starts": "4"}
