"""`stop: all_solutions`, against enumeration and planted solutions."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import gsoccp
from gsoccp.analysis.exhaustive.search import SEARCH_UNITS, new_searcher, search_unit
from gsoccp.compiled.control import CANCEL, new_control
from gsoccp.model.compile import compile_problem
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read
from gsoccp.schema.requests import SolveRequest
from gsoccp.work.piece import Piece
from gsoccp.work.preparing import prepare
from gsoccp.work.search import open_search
from tests.problems import INSTANCES, SOLUTIONS, planted


def free(*F):
    return {"F": list(F), "cones": [{"type": "free", "dim": len(F)}]}


def options(low=-10, high=10, **others):
    return {"stop": "all_solutions", "starts": 1, "start_box": {"low": low, "high": high}, **others}


def assert_exactly(problem, expected, low=-10, high=10, most_nodes=20_000, **others):
    result = gsoccp.solve(problem, options(low, high, max_solutions=1000, **others))
    assert result.coverage.complete
    assert result.coverage.undecided == []
    inside = [s.x for s in result.solutions if low - 1e-9 <= min(s.x) and max(s.x) <= high + 1e-9]
    assert len(inside) == len(expected)
    assert all(np.abs(np.subtract(inside, x)).max(axis=1).min() < 1e-9 for x in expected)
    model = compile_problem(read(Problem, problem))
    searcher = new_searcher(model, np.tile([float(low), high], (model.n, 1)))
    assert sum(search_unit(searcher, unit, 500, new_control()).nodes for unit in range(SEARCH_UNITS)) < most_nodes
    return result


def is_accounted_for(x, result, slack=1e-12):
    boxes = [(box.low, box.high) for box in result.coverage.undecided]
    boxes += [(np.subtract(s.x, s.proof.radius), np.add(s.x, s.proof.radius)) for s in result.solutions if s.proof]
    return any((np.array(low) - slack <= x).all() and (x <= np.array(high) + slack).all() for low, high in boxes)


def enumerated(M, q, signed):
    """The solutions of a mixed LCP whose first `signed` variables are nonnegative."""
    supports = np.ones((2**signed, len(q)), bool)
    supports[:, :signed] = list(itertools.product([False, True], repeat=signed))
    systems = np.where(supports[:, :, None], M, np.eye(len(q)))
    regular = np.abs(np.linalg.det(systems)) > 1e-9
    x = np.linalg.solve(systems[regular], (-q * supports[regular])[..., None])[..., 0]
    return x[(np.minimum(x, x @ M.T + q)[:, :signed] > -1e-11).all(axis=1)]


def game(A, B):
    k = len(A)
    M, q = np.zeros((2 * k + 2, 2 * k + 2)), np.append(np.zeros(2 * k), [-1, -1])
    M[:k, k:-2], M[k:-2, :k] = -A, -B.T
    M[:k, -2] = M[k:-2, -1] = M[-2, :k] = M[-1, k:-2] = 1
    cones = [{"type": "nonneg", "dim": 2 * k}, {"type": "free", "dim": 2}]
    return {"F": {"matrix": M, "offset": q}, "cones": cones}, enumerated(M, q, 2 * k)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_lcp_has_the_solutions_that_enumeration_finds(seed):
    rng = np.random.default_rng(seed)
    M, q = rng.normal(size=(12, 12)) - seed % 2 * 2 * np.eye(12), rng.normal(size=12) + seed
    problem = {"F": {"matrix": M, "offset": q}, "cones": [{"type": "nonneg", "dim": 12}]}
    assert_exactly(problem, [x for x in enumerated(M, q, 12) if x.max() <= 10])


@pytest.mark.parametrize("seed", range(3))
def test_a_random_game_has_the_equilibria_that_enumeration_finds(seed):
    assert_exactly(*game(*np.random.default_rng(seed).uniform(1, 9, (2, 6, 6))))


def test_a_coordination_game_has_its_31_equilibria():
    problem, equilibria = game(np.diag([2.0, 3, 4, 5, 6]), np.diag([8.0, 7, 6, 5, 4]))
    assert len(equilibria) == 31
    assert not assert_exactly(problem, equilibria, -1, 20).warnings


def test_a_hundred_roots_of_sines():
    sums = np.array(list(itertools.product(range(-9, 10), repeat=2))) * math.pi
    roots = np.linalg.solve([[1.6, 0.3], [-0.2, 1.7]], sums.T).T
    roots = roots[np.abs(roots).max(axis=1) <= 10]
    assert len(roots) > 100
    assert_exactly(free("sin(1.6*x1 + 0.3*x2)*(2 + cos(x2))", "sin(1.7*x2 - 0.2*x1)"), roots)


def test_close_roots_in_a_well_that_no_start_hits():
    half = math.sqrt(math.log(1.001) / 2e8)
    problem = free("1 - 1.001*exp(-1e8*((x1 - 3.3)^2 + (x2 - 1)^2))", "x1 - x2 - 2.3")
    result = assert_exactly(problem, [[3.3 - half, 1 - half], [3.3 + half, 1 + half]])
    assert (result.outcome, result.summary.solved) == ("solved", 0)


def test_curves_that_just_miss_are_proved_to():
    result = assert_exactly(free("x1^2 + x2^2 - 1", "x1 + x2 - 1.41421357"), [])
    assert result.outcome == "not_found"
    assert "proved" in result.message


@pytest.mark.parametrize("number", [5, 13, 15, 17])
def test_the_papers_instances(number):
    assert_exactly(INSTANCES[number], SOLUTIONS[number])


@pytest.mark.parametrize(
    ("text", "roots"),
    [
        ("1/(x1 - 1) - 2", [1.5]),
        ("tan(x1/4) - 1", [math.pi, -3 * math.pi]),
        ("log(x1) + sqrt(x1) - 1", [1]),
        ("x1^3 - 100*x1", [-10, 0, 10]),
        ("ifelse(x1 > 1, x1 + 1, x1 - 3)", []),
        ("floor(x1) - x1/2 - 0.25", [1.5]),
        ("x1^-2 - 4", [-0.5, 0.5]),
        ("abs(x1 - 1) - max(2, x1/2)", [-1, 3]),
        ("ifelse(x1 > 1, 1 - log(x1), 2 - x1^2)", [-(2**0.5), math.e]),
    ],
)
def test_poles_domains_kinks_and_branches(text, roots):
    assert_exactly(free(text), [[root] for root in roots])


def test_a_vast_box_still_tells_close_roots_apart():
    assert_exactly(free("(x1 - 1)*(x1 - 1.001)*(x1 + 7e4)"), [[1], [1.001], [-7e4]], -1e30, 1e30)


def test_a_degenerate_solution_that_many_cases_share_is_one():
    assert_exactly({"F": {"matrix": np.eye(6) + 0.1}, "cones": [{"type": "nonneg", "dim": 6}]}, [np.zeros(6)])


@pytest.mark.parametrize(
    ("cone", "offset", "x"),
    [
        ({"type": "coulomb", "dim": 3, "mu": [0.5]}, [-1, 3, 4], [1, -0.3, -0.4]),
        ({"type": "coulomb", "dim": 2, "mu": [0]}, [-1, 3], [1, 0]),
        ({"type": "rolling", "dim": 3, "mu": [0.5], "mu_r": [0.1]}, [-2, 0.3, 4], [2, -0.3, -0.2]),
        ({"type": "rotated", "dim": 3}, [0, 0, -2], [2**-0.5, 2**-0.5, 1]),
        ({"type": "soc", "dim": 3, "weights": [2, 0]}, [-1, 3, 4], [2, -1, -4]),
        ({"type": "box", "dim": 3, "lower": [0.1, -1, 2], "upper": [0.7, 1, 2]}, [-1, 0.5, 0], [0.7, -0.5, 2]),
    ],
)
def test_every_cone(cone, offset, x):
    assert_exactly({"F": {"matrix": np.eye(len(x)), "offset": offset}, "cones": [cone]}, [x])


def test_multipliers_that_the_box_leaves_out_are_unbounded():
    constraints = {"total": "a + b == 3", "gap": "a - 2*b == 0"}
    agent = {"name": "firm", "controls": ["a", "b"], "minimize": "1e4*(a^2 + b^2)", "subject_to": constraints}
    result = gsoccp.solve({"agents": [agent]}, options())
    assert (result.coverage.complete, result.coverage.high) == (True, [10, 10, None, None])
    assert [solution.values["total"] for solution in result.solutions] == pytest.approx([-1e5 / 3])


@pytest.mark.parametrize(
    ("problem", "points"),
    [
        (INSTANCES[16], [[t, 0] for t in (0, 0.1, 7)]),
        (free("x1^2 - 2*x1 + 1"), [[1]]),
        (free("x1^2 + x2^2 + x3^2 - 9", "0", "0"), [[1, 2, 2], [0, -3, 0]]),
        (free("x1 + sign(x1)"), [[0]]),
    ],
)
def test_a_continuum_a_singular_solution_and_a_jump_are_undecided(problem, points):
    result = gsoccp.solve(problem, options())
    assert not result.coverage.complete
    assert 0 < len(result.coverage.undecided) <= 100
    assert all(is_accounted_for(np.array(x), result, slack=0) for x in points)
    assert not is_accounted_for(np.full(len(points[0]), -9.5) * [1, -0.5, 1][: len(points[0])], result)


def test_what_max_solutions_leaves_out_is_undecided():
    result = gsoccp.solve(free("sin(40*x1)"), options(max_solutions=3))
    assert (len(result.solutions), result.more_solutions, len(result.coverage.undecided)) == (3, True, 100)
    assert all(is_accounted_for(np.array([k * math.pi / 40]), result) for k in range(-127, 128))


def work_for(problem, **others):
    return open_search(*prepare(read(SolveRequest, {"problem": problem, "options": options(**others)})))


def merged(work, pieces, ending="complete"):
    merger = work.merger()
    for piece in pieces:
        merger.add(Piece.from_bytes(piece.to_bytes()))
    return merger.result(ending)


def curved(rng):
    """A random system of the language's functions with a planted root."""
    x, terms = (
        rng.integers(-40, 41, 2) / 8,
        ["sin({})", "abs({})", "{}^2", "tanh({})", "exp({}/4)", "min({}, 1)", "1/{}"],
    )
    rows = []
    for _ in x:
        chosen = [terms[k] for k in rng.integers(len(terms), size=3)]
        slopes, shifts = rng.integers(-3, 4, (3, 2)), rng.integers(-3, 4, 3) + 0.3
        rows.append(" + ".join(
            f"{term.format(f'({a}*x1 + {b}*x2 + {c})')} - {term.format(f'({a * x[0] + b * x[1]} + {c})')}"
            for term, (a, b), c in zip(chosen, slopes, shifts, strict=True)
        ))  # fmt: skip
    return free(*rows), x


@pytest.mark.parametrize("seed", range(24))
def test_a_planted_solution_is_never_lost_even_if_the_search_is_cut_short(seed):
    rng = np.random.default_rng(seed)
    case = planted(rng, blocks=1 + seed % 4 // 2, general=seed % 3 == 0, cubic=seed % 5 == 0)
    problem, x = curved(rng) if seed % 2 else (case.problem(), case.x)
    reach = float(np.abs(x).max() * rng.choice([1 + 1e-9, 3]) + 1e-9)
    work, stopped = work_for(problem, low=-reach, high=reach), new_control()
    stopped[CANCEL] = 1
    pieces = [work.run(unit, unit + 1, new_control()) for unit in range(work.total)]
    assert is_accounted_for(x, merged(work, pieces))
    assert is_accounted_for(x, merged(work, [piece for piece in pieces[1:] if rng.random() < 0.5], "time_limit"))
    cut = int(rng.integers(1, work.total))
    assert is_accounted_for(x, merged(work, [*pieces[:cut], work.run(cut, work.total, stopped)], "cancelled"))
    early = np.concatenate([search_unit(work.searcher, unit, 0, new_control()).boxes for unit in range(SEARCH_UNITS)])
    assert ((early[..., 0] - 1e-12 <= x) & (x <= early[..., 1] + 1e-12)).all(axis=1).any()


@pytest.mark.parametrize("problem", [INSTANCES[16], free("sin(3*x1) - x2/9", "cos(2*x2)")])
def test_the_answer_does_not_depend_on_how_the_job_is_split(problem):
    work, answers = work_for(problem, starts=5), []
    for size in (1, 7, work.total):
        pieces, done = [], 0
        while done < work.total:
            pieces.append(work_for(problem, starts=5).run(done, min(done + size, work.total), new_control()))
            done += pieces[-1].count
        answers.append(merged(work, pieces).model_dump(exclude={"summary": {"solve_seconds"}}))
    assert answers[0] == answers[1] == answers[2]


def test_units_that_saw_different_trees_prove_nothing():
    work = work_for(free("sin(3*x1)"))
    pieces = [work.run(0, 1, new_control()), work.run(1, 9, new_control()), work.run(9, work.total, new_control())]
    assert merged(work, pieces).coverage.complete
    pieces[1] = replace(pieces[1], arrays=pieces[1].arrays | {"forks": pieces[1].arrays["forks"] + 1})
    assert [(box.low, box.high) for box in merged(work, pieces).coverage.undecided] == [([-10], [10])]


def test_a_large_problem_is_refused_with_the_reason():
    with pytest.raises(gsoccp.InvalidInput, match="51 variables for `all_solutions`"):
        gsoccp.solve({"F": {"matrix": np.eye(51)}}, options())
