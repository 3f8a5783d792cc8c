"""Seeded random models: derivatives, their printed form, optima at kinks, and damaged documents."""

import copy
import json
import os
import random

import numpy as np
from pytest import approx

import gsoccp
from gsoccp.intake import validate_body
from gsoccp.model.compile import compile_problem
from gsoccp.schema.reading import read
from tests.input.fuzzing import ODD_VALUES, PIECES, places, survives
from tests.models.stating import DUOPOLY, program

TIMES = int(os.environ.get("GSOCCP_TEST_MODELS", 1))
SMOOTH = (
    "(A+B) (A-B) A*B A/(2+(B)^2) -A (A)^2 (A)^3 (1+(A)^2)^k 2*A A/4 sin(A) tanh(A) log(1+(A)^2) sqrt(1+(A)^2) "
    "norm(A,B,1) norm(A,B)^2 atan(A) erf(A) ifelse(A>0.1234,B,A) ifelse(k<1,A,B)"
)


def expression(rng, depth, atoms):
    if depth == 0:
        return rng.choice(atoms)
    a, b = (expression(rng, rng.randrange(depth), atoms) for _ in range(2))
    return rng.choice(SMOOTH.split()).replace("A", a).replace("B", b)


def test_derived_rows_are_the_gradients_and_read_back():
    rng, names = random.Random(0), [f"v{i}" for i in range(7)]
    for _ in range(25 * TIMES):
        atoms = [*names, "k", "0.3", "2"]
        named = {"parameters": {"k": 1.5}, "definitions": {}}
        for name in "de":
            named["definitions"][name] = expression(rng, 3, atoms)
            atoms = [*atoms, *[name] * 4]
        objectives = [f"sin({name}*{expression(rng, 4, atoms)} + e)" for name in names]
        agents = [{"name": v, "controls": v, "minimize": text} for v, text in zip(names, objectives, strict=True)]
        x = np.array([rng.uniform(-1, 1) for _ in names])
        model = compile_problem(read(gsoccp.Problem, {"F": objectives, "variables": names} | named))
        shown = gsoccp.validate({"agents": agents} | named, {"x0": x})
        assert shown.F_at_x0 == approx(model.jacobian(model.at(x)).diagonal(), rel=1e-6, abs=1e-9)
        again = named | {"F": shown.F, "variables": names, "definitions": shown.definitions}
        assert gsoccp.validate(again, {"x0": x}).F_at_x0 == approx(shown.F_at_x0, rel=1e-6, abs=1e-9)


def convex(rng, depth):
    def affine():
        return " + ".join(f"{rng.uniform(-2, 2):.2f}*{term}" for term in ("x", "y", "z", "1"))

    if depth == 0:
        return rng.choice([f"norm({affine()}, {affine()})", f"abs({affine()})", affine()])
    a, b = (convex(rng, rng.randrange(depth)) for _ in range(2))
    return rng.choice([f"{a} + {b}", f"max({a}, {b})", f"({a})*0.7", f"-min(-({a}), {affine()})/2"])


def test_no_feasible_neighbour_beats_the_solution_of_a_convex_model():
    rng, steps = random.Random(0), np.random.default_rng(0).normal(scale=1e-3, size=(200, 3))
    for _ in range(10 * TIMES):
        cost, use = f"{convex(rng, 3)} + ((x - 2)^2 + (y + 2)^2 + z^2)/2", convex(rng, 2)
        plain = compile_problem(read(gsoccp.Problem, {"F": [cost, use, "0"], "variables": ["x", "y", "z"]}))
        limit = plain.at(np.zeros(3)).values[1] + 0.5
        result = gsoccp.solve(program(cost, "x y z", {"c": f"{use} <= {limit}"}), {"stop": "first_solution"})
        assert result.solutions, (cost, use)
        assert "second-order condition fails" not in result.message
        x, price = np.array(result.solutions[0].x[:3]), result.solutions[0].values["c"]
        here, nearby = plain.at(x).values, np.array([plain.at(x + step).values for step in steps])
        assert here[1] <= limit + 1e-8 and price * (limit - here[1]) == approx(0, abs=1e-7)
        assert (nearby[:, 0] + price * nearby[:, 1] >= here[0] + price * here[1] - 1e-9).all()


def test_sensitivities_agree_with_central_differences():
    rng, values = random.Random(0), {"shift": 0.5, "room": 1.0, "rho": 0.4}
    for _ in range(6 * TIMES):
        cost = f"rho*({convex(rng, 2)}) + ((x - 2 - shift*w)^2 + (y + 2)^2 + z^2)/2"
        problem = program(cost, "x y z", {"c": f"norm(x, y - {rng.uniform(0, 0.5):.2f}) <= room"}, parameters=values)
        problem |= {"conditions": {"w": "exp(w) >= 2 + z/10"}, "bounds": {"z": ["-room/5", "room/5"]}}
        solution = gsoccp.solve(problem, {"stop": "first_solution", "sensitivity": list(values)}).solutions[0]
        for name, value in values.items():
            up, down = (
                gsoccp.solve(problem | {"parameters": values | {name: value + step}}, {"x0": solution.x}).solutions[0]
                for step in (1e-5, -1e-5)
            )
            expected = {key: (up.values[key] - down.values[key]) / 2e-5 for key in solution.values}
            assert solution.sensitivities[name].values == approx(expected, abs=1e-6), cost


KINKED = program(
    "max(x[1], y) + k*norm(x[1], y) + diff(ifelse(y > 0 and not p < 1, y^3, 0), y)",
    "x[1] y",
    {"c[a, b]": "abs(y) <= k", "e": "x[1] == p"},
    parameters={"k": 2},
    conditions={"p": "y >= 1/k"},
    bounds={"y": ["-k", 4]},
)
FORMULAS = {
    "F": {"matrix": np.eye(5).tolist(), "offset": ["k", 0, 0, 1, 2]},
    "parameters": {"k": 2},
    "cones": [
        {"type": "box", "dim": 1, "upper": "k"},
        {"type": "soc", "dim": 2, "weights": ["1/k"]},
        {"type": "coulomb", "dim": 2, "mu": ["k"]},
    ],
}


def test_a_damaged_model_is_refused_or_read():
    rng, pieces = random.Random(0), [*PIECES, "<=", "==", " and ", "not ", "ifelse(", "diff(", "norm(", "y", "k"]
    for _ in range(300 * TIMES):
        request = copy.deepcopy({"problem": rng.choice([DUOPOLY, KINKED, KINKED, FORMULAS])})
        for _ in range(rng.randint(1, 2)):
            holder, key = rng.choice(list(places(request)))
            if isinstance(text := holder[key], str) and rng.random() < 0.7:
                cut = rng.randint(0, len(text))
                holder[key] = text[:cut] + rng.choice(pieces) + text[cut + rng.randrange(3) :]
            else:
                holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        if shown := survives(validate_body, json.dumps(request).encode()):
            shown.model_dump_json()
