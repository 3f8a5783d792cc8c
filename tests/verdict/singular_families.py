"""Seeded large, singular problems with no solution by construction, each with a solvable twin whose answer is known.

A family takes a random generator, a size and a gap, and makes the same problem for any gap: one that is solvable at the
gap 0, and not solvable otherwise. It also returns how far a point is from the twin's answer, found without the solver.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import gsoccp
from tests.verdict.near_misses import TOLERANCES, free, nonneg

ACCURACY = 1e-6


def relative(actual, expected):
    return np.abs(np.subtract(actual, expected)).max() / np.abs(expected).max()


def typed(random, low, high, count=None):
    return np.round(random.uniform(low, high, count), 2)


def network(random, nodes):
    """The incidence matrix of a ring with chords, a row for each arc."""
    tails = np.append(np.arange(nodes), random.integers(nodes, size=nodes // 2))
    heads = (tails + np.append(np.ones(nodes, int), random.integers(2, min(9, nodes), nodes // 2))) % nodes
    arcs = np.arange(len(tails))
    return sp.csr_array((np.repeat([1.0, -1.0], len(arcs)), (np.tile(arcs, 2), np.append(tails, heads)))), tails, heads


def short_by(gap, loads):
    """With the first load larger by that share of them all."""
    return loads + gap * np.abs(loads).sum() * (np.arange(len(loads)) == 0)


def total(terms):
    return " + ".join(terms) or "0"


def optimality_system(hessian, costs, rows, sides):
    """Of min ½xᵀHx + c·x with Ax = b and x ≥ 0."""
    matrix = sp.block_array([[hessian, -rows.T], [rows, None]], format="csr")
    return {"F": {"matrix": matrix, "offset": np.append(costs, -sides)}, "cones": nonneg(len(costs)) + free(len(sides))}


def dc_grid(random, size, gap):
    incidence, _, _ = network(random, size)
    laplacian = incidence.T @ sp.diags_array(typed(random, 0.1, 10, incidence.shape[0])) @ incidence
    angles = random.normal(size=size)
    problem = {"F": {"matrix": laplacian, "offset": -short_by(gap, laplacian @ angles)}, "cones": free(size)}
    return problem, {}, lambda x: relative(incidence @ x, incidence @ angles)


def ac_grid(random, size, gap):
    incidence, tails, heads = network(random, size)
    limits, angles = typed(random, 1, 10, len(tails)), random.uniform(-0.3, 0.3, size)
    loads = incidence.T @ (limits * np.sin(incidence @ angles))
    terms = [[f"-({load})"] for load in short_by(gap, loads)]
    for limit, i, j in zip(limits, tails, heads, strict=True):
        terms[i].append(f"{limit}*sin(x{i + 1} - x{j + 1})")
        terms[j].append(f"{limit}*sin(x{j + 1} - x{i + 1})")
    problem = {"F": list(map(total, terms)), "cones": free(size)}
    return problem, {"x0": np.zeros(size)}, lambda x: relative(incidence.T @ (limits * np.sin(incidence @ x)), loads)


def cheapest_flow(random, size, gap):
    """Potentials are unique only up to a constant, and many routes tie."""
    one_way, _, _ = network(random, size // 4)
    rows = sp.vstack([one_way, -one_way]).T.tocsr()
    flow = typed(random, 1, 9, rows.shape[1]) * (random.random(rows.shape[1]) < 0.4)
    costs = rows.T @ random.integers(5, size=rows.shape[0]) + (flow == 0) * random.integers(3, size=len(flow))
    problem = optimality_system(sp.csr_array((len(flow),) * 2), costs, rows, short_by(gap, rows @ flow))
    return problem, {}, _program_error(problem, 0 * sp.eye_array(len(flow)), costs, flow)


def congested_flow(random, size, gap):
    """Wardrop's equilibrium with the Bureau of Public Roads' travel times."""
    one_way, tails, heads = network(random, size // 4)
    rows, tails, heads = sp.vstack([one_way, -one_way]).T.tocsr(), np.append(tails, heads), np.append(heads, tails)
    potentials, arcs = 3 * random.random(rows.shape[0]), len(tails)
    free_times, capacities, drops = typed(random, 0.5, 1.5, arcs), typed(random, 5, 20, arcs), rows.T @ potentials
    flow = capacities * (np.maximum(drops / free_times - 1, 0) / 0.15) ** 0.25
    F = [
        f"{time}*(1 + 0.15*(x{k + 1}/{capacity})^4) - x{arcs + i + 1} + x{arcs + j + 1}"
        for k, (time, capacity, i, j) in enumerate(zip(free_times, capacities, tails, heads, strict=True))
    ]
    for row, supply in zip(rows.toarray(), short_by(gap, rows @ flow), strict=True):
        F.append(total([*(f"({row[k]})*x{k + 1}" for k in row.nonzero()[0]), f"-({supply})"]))
    return {"F": F, "cones": nonneg(arcs) + free(rows.shape[0])}, {}, lambda x: relative(x[:arcs], flow)


def _planted_program(random, size, hessian_rank):
    """With rows that are sums of others, and pairs of opposite columns along which an optimum can grow for free."""
    n, m, pairs = size // 2, size // 5, max(size // 20, 1)
    rows = sp.random_array(
        (m, n), density=min(4 / m, 1), rng=random, data_sampler=lambda size: typed(random, -3, 3, size)
    )
    rows = sp.hstack([rows, -rows.tocsc()[:, :pairs]]).tocsr()
    rows = sp.vstack([rows, 0.3 * rows[: m // 2] + 0.7 * rows[m - m // 2 :]]).tocsr()
    root = sp.random_array((max(hessian_rank, 1), n), density=3 / n, rng=random).tocsc() * (hessian_rank > 0)
    root = sp.hstack([root, -root[:, :pairs]])
    x = typed(random, 0.5, 5, n + pairs) * (random.random(n + pairs) < 0.4)
    slack = typed(random, 0.5, 5, n + pairs) * (x == 0) * (random.random(n + pairs) < 0.8)
    slack[:pairs] = slack[n:] = 0
    hessian = sp.csr_array(root.T @ root)
    return hessian, rows.T @ typed(random, -2, 2, rows.shape[0]) + slack - hessian @ x, rows, x


def _program_error(problem, hessian, costs, best):
    def error(x):
        values, primal = problem["F"]["matrix"] @ x + problem["F"]["offset"], x[: len(costs)]
        objective, least = (point @ (hessian @ point / 2 + costs) for point in (primal, best))
        violation = max(-primal.min(), -values[: len(costs)].min(), np.abs(values[len(costs) :]).max())
        return max(violation / np.abs(problem["F"]["offset"]).max(), abs(objective - least) / (np.abs(costs) @ best))

    return error


def linear_program(random, size, gap):
    """With a gap, a dependent row contradicts the others."""
    hessian, costs, rows, x = _planted_program(random, size, 0)
    problem = optimality_system(hessian, costs, rows, short_by(gap, (rows @ x)[::-1])[::-1])
    return problem, {}, _program_error(problem, hessian, costs, x)


def quadratic_program(random, size, gap):
    """With a gap, the objective falls without end along a pair of opposite columns."""
    hessian, costs, rows, x = _planted_program(random, size, size // 6)
    problem = optimality_system(hessian, -short_by(gap, -costs), rows, rows @ x)
    return problem, {}, _program_error(problem, hessian, costs, x)


def _linkage(random, size, gap):
    """Bodies of six freedoms, closed by joint rows of which a third are combinations of the others."""
    bodies = max(size // 9, 1)
    masses, v = typed(random, 0.1, 10, 6 * bodies), random.normal(size=6 * bodies)
    joints = sp.block_diag([random.normal(size=(6, 2)) @ random.normal(size=(2, 3)) for _ in range(bodies)]).tocsr()
    return {
        "M": masses,
        "G": joints,
        "f": masses * v - joints @ random.normal(size=3 * bodies),
        "b": short_by(gap, -joints.T @ v),
    }, v


def closed_loop(random, size, gap):
    step, v = _linkage(random, size, gap)
    return {"contact": step}, {}, lambda x: relative(x[: len(v)], v)


def closed_loop_on_the_ground(random, size, gap):
    """Each body also has a contact that sticks."""
    step, v = _linkage(random, size, gap)
    H = sp.block_diag([random.normal(size=(6, 3)) for _ in range(len(v) // 6)]).tocsr()
    forces = np.tile([1, 0.1, -0.2], len(v) // 6)
    step |= {"H": H, "w": -H.T @ v, "f": step["f"] - H @ forces, "mu": [0.6], "dim": 3}
    options = {"criterion": "contact_error", "tolerance": 1e-9} if random.random() < 0.5 else {}
    return {"contact": step}, options, lambda x: relative(x[len(forces) :][: len(v)], v)


def _matrix_rows(matrix, first):
    return [total(f"({row[j]})*x{first + j}" for j in row.nonzero()[0]) for row in matrix]


def eigenvector(random, size, gap):
    """Rotations have no real eigenvalue. Without the gap each block is a multiple of I, whose eigenvalue is double."""
    blocks = min(size, 80) // 2
    values = np.round(np.linspace(1, 3, blocks), 2)
    matrix = sp.block_diag([[[a, -(gap**0.5)], [gap**0.5, a]] for a in values]).toarray()
    F = [f"{row} - x1*x{j + 2}" for j, row in enumerate(_matrix_rows(matrix, 2))]
    problem = {"F": [total(f"x{j + 2}^2" for j in range(2 * blocks)) + " - 1", *F], "cones": free(2 * blocks + 1)}
    return problem, {}, lambda x: max(np.abs(matrix @ x[1:] - x[0] * x[1:]).max(), abs(x[1:] @ x[1:] - 1))


def pencil(random, size, gap):
    """A x = λ B x for a unit triangular A. With a gap B is strictly triangular, and every eigenvalue is infinite."""
    order = min(size, 60)
    A = np.eye(order) + np.diag(typed(random, -0.5, 0.5, order - 1), 1)
    B = np.diag(typed(random, 0.2, 0.6, order - 1), 1) + (gap == 0) * np.diag(np.repeat([0.5, 0.25], [1, order - 1]))
    F = [f"{a} - x1*({b})" for a, b in zip(_matrix_rows(A, 2), _matrix_rows(B, 2), strict=True)]
    problem = {"F": [total(f"x{j + 2}^2" for j in range(order)) + " - 1", *F], "cones": free(order + 1)}
    return problem, {"x0": np.append(1.9, np.eye(order)[0] + 0.01)}, lambda x: np.abs((A - x[0] * B) @ x[1:]).max()


def _economy(random, size, gap, elasticity):
    """Households with constant elasticities trade their endowments, with no numeraire. With a gap, income leaks."""
    goods, households = min(size, 120), 4
    shares = random.uniform(0.2, 1, (households, goods))
    shares /= shares.sum(axis=1, keepdims=True)
    endowments = typed(random, 1, 9, (households, goods))
    prices, incomes = [f"x{j + 1}" for j in range(goods)], [f"x{goods + h + 1}" for h in range(households)]
    indices = {
        f"index{h}": total(f"{a}*{p}^{1 - elasticity}" for a, p in zip(row, prices, strict=True))
        for h, row in enumerate(shares)
    }
    spending = [income if elasticity == 1 else f"{income}/index{h}" for h, income in enumerate(incomes)]
    F = [
        f"{supply} - ({total(f'{a}*{each}' for a, each in zip(column, spending, strict=True))})/{price}^{elasticity}"
        for supply, column, price in zip(endowments.sum(axis=0), shares.T, prices, strict=True)
    ]
    for income, row in zip(incomes, endowments, strict=True):
        F.append(f"{income} - {1 - gap}*({total(f'{e}*{p}' for e, p in zip(row, prices, strict=True))})")

    def error(x):
        p = x[:goods]
        demand = (endowments @ p / (shares @ p ** (1 - elasticity))) @ shares / p**elasticity
        return relative(demand, endowments.sum(axis=0)) if p.min() > 0 else np.inf

    problem = {"F": F, "cones": nonneg(goods + households)} | ({} if elasticity == 1 else {"definitions": indices})
    return problem, {"x0": np.append(np.ones(goods), endowments.sum(axis=1))}, error


def cobb_douglas_economy(random, size, gap):
    return _economy(random, size, gap, 1)


def ces_economy(random, size, gap):
    return _economy(random, size, gap, float(random.choice([0.5, 2])))


def _supplied_grid(random, size, supply, share):
    """A network whose loads add up to `share` of what its one source tends to. x1 is the source's setting."""
    incidence, _, _ = network(random, size)
    laplacian = (incidence.T @ sp.diags_array(random.integers(1, 9, incidence.shape[0]) * 1.0) @ incidence).toarray()
    loads = random.integers(1, 9, size)
    F = [f"{row} + {share}*{load}" for row, load in zip(_matrix_rows(laplacian, 2), loads, strict=True)]
    F[0] += f" - {loads.sum()}*{supply}"
    return {"F": [*F, F[-1]], "cones": free(size + 1)}


def saturated_source(random, size, gap):
    share = 1 if gap else 1 - 2.0 ** -int(random.integers(4, 14))
    problem = _supplied_grid(random, size, "tanh(x1)", share)
    return problem, {"x0": np.ones(size + 1)}, lambda x: relative(x[0], np.arctanh(share))


def logit_source(random, size, gap):
    share = 1 if gap else 1 - 2.0 ** -int(random.integers(4, 14))
    problem = _supplied_grid(random, size, "exp(0.7*x1)/(0.3 + exp(0.7*x1))", share)
    return problem, {"x0": np.ones(size + 1)}, lambda x: relative(x[0], np.log(0.3 * share / (1 - share)) / 0.7)


# The rule was developed on the first half. Each has a cousin in the second.
DEVELOPED = [dc_grid, cheapest_flow, linear_program, closed_loop, eigenvector, cobb_douglas_economy, saturated_source]
HELD_OUT = [ac_grid, congested_flow, quadratic_program, closed_loop_on_the_ground, pencil, ces_economy, logit_source]
FAMILIES = DEVELOPED + HELD_OUT


class Case(NamedTuple):
    kind: str
    unsolvable: dict
    twin: dict
    options: dict
    error: Callable


def case(seed, families=FAMILIES, sizes=(20, 80, 130, 400)):
    family, random = families[seed % len(families)], np.random.default_rng(seed)
    size, gap, tolerance = (
        int(random.choice(sizes)),
        10 ** random.uniform(-7, -1),
        float(random.choice(TOLERANCES[:-1])),
    )
    unsolvable, _, _ = family(np.random.default_rng([seed, 1]), size, gap)
    twin, options, error = family(np.random.default_rng([seed, 1]), size, 0)
    return Case(family.__name__, unsolvable, twin, {"tolerance": tolerance, "starts": 2, "seed": seed} | options, error)


def faults(case):
    """What is wrong with the answers to a case and its twin, each as a kind of fault and a detail."""
    wrong = gsoccp.solve(case.unsolvable, case.options)
    if wrong.outcome == "solved":
        yield "false answer", wrong.solutions[0].violations
    result = gsoccp.solve(case.twin, case.options)
    if result.outcome != "solved":
        yield "lost twin", result.message
    checking = {name: case.options[name] for name in ("tolerance", "criterion") if name in case.options}
    for solution in result.solutions:
        if not (error := case.error(np.array(solution.x))) <= ACCURACY:
            yield "inaccurate", error
        if not gsoccp.check(case.twin, solution.x, prove=False, **checking).solved:
            yield "refused by check", solution.residual
