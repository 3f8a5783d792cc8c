"""Seeded problems that have no solution by construction, each with a solvable twin close by.

A kind takes four numbers and a gap. With the gap at 0 the problem is nearly solved far out, far in or at a pole, and
never solved. With a small gap it has a solution near there. Rows and variables then get units of their own.
"""

import re
from typing import NamedTuple

import numpy as np

import gsoccp
from tests.verdict.embedding import embedded, embedded_point
from tests.verdict.oracle import distance_to_a_solution

TOLERANCES = (1e-3, 1e-4, 1e-6, 1e-8, 1e-10)


def free(dim):
    return [{"type": "free", "dim": dim}]


def nonneg(dim):
    return [{"type": "nonneg", "dim": dim}]


def vanishing_factor(a, b, c, d, gap):
    return {"F": [f"x2*({a} - x1) + {b}", f"{c}*(x1 - {a * (1 + gap)})"], "cones": free(2)}


def vanishing_factor_by_variable(a, b, c, d, gap):
    return {"F": [f"x2*({a} - x1) + exp(x3)", f"x1 - {a * (1 + gap)}", f"x3 - {b}/{b + c}"], "cones": free(3)}


def factor_typed_twice(a, b, c, d, gap):
    return {"F": [f"x2*({a} - x1) + {b}", f"3*x1 - {round(3 * a, 9) * (1 + gap)}"], "cones": free(2)}


def identity(a, b, c, d, gap):
    rest = f"{c}*(x2*{gap} - 1)" if gap else c
    return {"F": [f"x1 - {a}*x2 - {b}", f"({a}*x2 + {b})^2 - x1^2 + {rest}"], "cones": free(2)}


def cubic_identity(a, b, c, d, gap):
    return {"F": [f"x1 - {a}*x2 - {b}", f"({a}*x2 + {b})^3 - x1^3 + {c}*(1 - {gap**0.5}*x2)"], "cones": free(2)}


def pinned_product(a, b, c, d, gap):
    return {"F": [f"{a}*x1*x2 - {b}", f"x1 - {c} + x3", f"x3 - {c * (1 - gap)}"], "cones": free(3)}


def no_margin(a, b, c, d, gap):
    return {"F": [f"{a * (1 + gap)} - x2", f"x2 - {a} - {b}/({c} + x1)"], "cones": nonneg(1) + free(1)}


def no_margin_through_a_copy(a, b, c, d, gap):
    rows = [f"{a * (1 + gap)} - x2", f"x2 - {a} - {b}*exp(-x3)", "x3 - x1"]
    return {"F": rows, "cones": nonneg(1) + free(2)}


def decay(a, b, c, d, gap):
    return {"F": [f"{a}*({gap} - exp(-{b}*x1))"], "cones": nonneg(1)}


def bell(a, b, c, d, gap):
    return {"F": [f"{a}*exp(-(x1 - {b})^2) - {a * gap}"], "cones": free(1)}


def saturation(a, b, c, d, gap):
    return {"F": [f"{a}*tanh(x1/{b}) - {a * (1 - gap)}"], "cones": nonneg(1)}


def share(a, b, c, d, gap):
    return {"F": [f"x1/({a} + x1) - {1 - gap}"], "cones": nonneg(1)}


def asymptote(a, b, c, d, gap):
    return {"F": [f"sqrt(x1^2 + {a}) - x1 - {gap}"], "cones": free(1)}


def softplus(a, b, c, d, gap):
    return {"F": [f"x2 - {a} - log(1 + exp(x1)) + x1", f"x2 - {a * (1 + gap)}"], "cones": free(2)}


def wave(a, b, c, d, gap):
    return {"F": [f"sin({a}*x1) + {1 - gap if gap else 1 + 1e-7 * b}"], "cones": free(1)}


def near_miss(a, b, c, d, gap):
    return {"F": [f"x1^2 - {2 * a}*x1 + {a * a * (1 - gap if gap else 1 + 1e-10)}"], "cones": free(1)}


def pole(a, b, c, d, gap):
    return {"F": [f"{b}/({a}*x1 - {c * (1 - gap)})^2"], "G": [f"{a}*x1 - {c}"], "cones": nonneg(1)}


def hole(a, b, c, d, gap):
    return {"F": [f"({a}*x1 - {b})^2/({a}*x1 - {b * (1 + gap)})"], "cones": free(1)}


def open_end(a, b, c, d, gap):
    return {"F": [f"{a}*x1*(1 + log(x1)^2) - {gap}"], "cones": free(1)}


def step(a, b, c, d, gap):
    return {"F": [f"ifelse({a}*x1 > {b}, {a}*x1 - {b * (1 + gap)}, {c})"], "cones": free(1)}


def collapsing_prices(a, b, c, d, gap):
    # Income leaks away, so by Walras's law the markets cannot clear at any prices above 0.
    leak = 1 if gap else 1 - 1e-5 * d
    rows = [f"{a} - 0.3*x3/x1", f"{b} - 0.7*x3/x2", f"x3 - {leak}*({a}*x1 + {b}*x2)"]
    return {"F": rows, "cones": nonneg(3)}


def shares_of_one(a, b, c, d, gap):
    part = round(a / (a + b), 3)
    rest = round(1 - part, 3) * (1 - gap)
    return {"F": [f"x1^3 - {part}*x1^3 - {rest}*x1^3 - {c}"], "cones": free(1)}


def barely_infeasible(a, b, c, d, gap):
    offset = [-c, c * (1 + gap if gap else 1 - 1e-8 * d)]
    return {"F": [f"{a}*x1 - {b}*x2 + {offset[0]}", f"{b}*x2 - {a}*x1 + {offset[1]}"], "cones": nonneg(2)}


def parallel_lines(a, b, c, d, gap):
    rows = [f"{a}*x1 + {b}*x2 - {c}", f"{round(3 * a, 9)}*x1 + {round(3 * b, 9) * (1 + gap)}*x2 - {3 * c + d}"]
    return {"F": rows, "cones": free(2)}


def short_of_a_bound(a, b, c, d, gap):
    box = {"type": "box", "dim": 1, "lower": 0, "upper": a * (1 + gap if gap else 1 - 1e-9)}
    return {"F": [f"{b} + {c}*x1^2 - x2", f"x1 - {a}"], "G": ["x1", "x2"], "cones": [box, *nonneg(1)], "fixed": [0]}


def fixed_at_zero(a, b, c, d, gap):
    cones = [{"type": "zero", "dim": 1}, *free(1)]
    return {"F": ["x1 + x2", f"x1*x2 - {a}"], "G": [f"{b}*x1 - {gap}", "x2"], "cones": cones}


def unattained(a, b, c, d, gap):
    cone = {"type": "soc", "dim": 3, "weights": [1, d]}
    return {"F": [f"{a * (1 + gap)}", f"-{a}", f"{b}*(x3 - {c})"], "cones": [cone]}


def hyperbola(a, b, c, d, gap):
    # G in the cone has x1 > x2, and then F·G > 0.
    rows = [f"{a}*(x1 - x2 - {gap**0.5})", "0", "0"]
    return {"F": rows, "G": ["x1", "x2", f"{b}"], "cones": [{"type": "soc", "dim": 3}]}


def rotated_edge(a, b, c, d, gap):
    return {"F": [f"{a * gap}", f"{a}", f"{b}*(x3 - {c})"], "cones": [{"type": "rotated", "dim": 3}]}


def jammed(a, b, c, d, gap):
    # The contact must slide, and then it sinks, unless friction is a little lower.
    mu = 1 - gap**0.5 if gap else 1 + d
    return {"F": [f"{a}*(x1 + x2) - {b}", f"{a}*(x1 + x2) + {c}"], "cones": [{"type": "coulomb", "dim": 2, "mu": [mu]}]}


def jammed_in_space(a, b, c, d, gap):
    plane = jammed(a, b, c, d, gap)
    return {"F": [*plane["F"], f"{d}*x3"], "cones": [plane["cones"][0] | {"dim": 3}]}


def jammed_rolling(a, b, c, d, gap):
    plane = jammed(a, b, c, d, gap)
    cone = {"type": "rolling", "dim": 3, "mu": plane["cones"][0]["mu"], "mu_r": [0.1]}
    return {"F": [*plane["F"], f"{d}*x3 + 1"], "cones": [cone]}


KINDS = [
    *(vanishing_factor, vanishing_factor_by_variable, factor_typed_twice, identity, cubic_identity, pinned_product),
    *(no_margin, no_margin_through_a_copy, decay, bell, saturation, share, asymptote, softplus, wave, near_miss),
    *(pole, hole, open_end, step, collapsing_prices, shares_of_one, barely_infeasible, parallel_lines),
    *(short_of_a_bound, fixed_at_zero, unattained, hyperbola, rotated_edge, jammed, jammed_in_space, jammed_rolling),
]


class Case(NamedTuple):
    kind: str
    unsolvable: dict
    twin: dict
    options: dict


def case(seed):
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    exact = random.random() < 0.3
    numbers = [
        float(2.0 ** random.integers(-2, 4) if exact else round(10 ** random.uniform(-0.7, 1.1), 2)) for _ in "abcd"
    ]
    gap, spread = 2.0 ** -int(random.integers(8, 17)), random.choice([0, 2, 6])
    units = [float(f"{unit:.2g}") for unit in 10 ** random.uniform(-spread, spread, 12)]
    problems = [in_units(kind(*numbers, given), units) for given in (0, gap)]
    # The starts lie where the variables do, as a user's would.
    reach = [10 / unit for unit in units[: len(problems[0]["F"])]]
    box = {"low": [-end for end in reach], "high": reach}
    options = {"tolerance": float(random.choice(TOLERANCES)), "starts": 8, "seed": seed, "start_box": box}
    return Case(kind.__name__, *problems, options)


def in_units(problem, units):
    """x_j becomes its unit times x_j, and each block of F and of G gets a factor."""
    n, fixed = len(problem["F"]), problem.get("fixed", ())
    block_of = [k for k, cone in enumerate(problem["cones"]) for _ in range(cone["dim"])]
    scalar = [problem["cones"][k]["type"] in ("free", "nonneg", "zero") for k in block_of]
    leader = [row if scalar[row] else block_of.index(block_of[row]) for row in range(n)]

    def rescaled(rows, factors):
        rows = [re.sub(r"x(\d)", lambda name: f"({units[int(name[1]) - 1]}*{name[0]})", text) for text in rows]
        return [f"{factors[leader[row]]}*({text})" for row, text in enumerate(rows)]

    G = problem.get("G", [f"x{j + 1}" for j in range(n)])
    G_factors = [1 if row in fixed else units[8 + row] for row in range(n)]
    return {"F": rescaled(problem["F"], units[4:]), "G": rescaled(G, G_factors), "cones": problem["cones"]}


def faults(case):
    """What is wrong with the answers to a case and its twin, each as a kind of fault and a detail."""
    wrong = gsoccp.solve(case.unsolvable, case.options)
    if wrong.outcome == "solved":
        yield "false answer", wrong.solutions[0].x
    result = gsoccp.solve(case.twin, case.options)
    if result.outcome != "solved":
        yield "lost twin", (result.outcome, [(point.x, point.reason) for point in result.end_points[:1]])
    lengths = [1e-4 * end for end in case.options["start_box"]["high"]]
    for solution in result.solutions[:2]:
        if (distance := distance_to_a_solution(case.twin, solution.x, lengths)) > case.options["tolerance"]:
            yield "inaccurate", (solution.x, distance)


def embedded_faults(case, size, **options):
    """The same inside a larger problem, from the points where the small ones end, so that no method can pass by giving
    up before it gets there."""
    tolerance, n = case.options["tolerance"], len(case.twin["F"])
    unsolvable, twin = embedded(case.unsolvable, size), embedded(case.twin, size)
    options = {"tolerance": tolerance, "seed": case.options["seed"]} | options

    decoy = embedded_point(gsoccp.solve(case.unsolvable, case.options).end_points[0].x, size)
    if gsoccp.check(unsolvable, decoy, tolerance).solved:
        yield "false answer", decoy[:n]
    for solution in gsoccp.solve(unsolvable, options | {"x0": decoy}).solutions[:1]:
        yield "false answer", solution.x[:n]

    lengths = [1e-4 * end for end in case.options["start_box"]["high"]]
    for small in gsoccp.solve(case.twin, case.options).solutions[:1]:
        result = gsoccp.solve(twin, options | {"x0": embedded_point(np.multiply(small.x, 1 + 1e-6), size)})
        if result.outcome != "solved":
            yield "lost twin", [(point.x[:n], point.reason) for point in result.end_points[:1]]
        for solution in result.solutions:
            if (distance := distance_to_a_solution(case.twin, solution.x[:n], lengths)) > max(tolerance, 1e-8):
                yield "inaccurate", (solution.x[:n], distance)
            if not gsoccp.check(twin, solution.x, tolerance, prove=False).solved:
                yield "refused by check", solution.x[:n]
