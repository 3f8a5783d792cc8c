"""Problems for the tests of the paper's formulations, and direct access to the kernel."""

import numpy as np

from gsoccp.compiled.control import new_control
from gsoccp.model.compile import compile_problem
from gsoccp.newton.ends import Ends
from gsoccp.paper.starts import run_starts
from gsoccp.schema.problem import Problem
from gsoccp.schema.reading import read

WEIGHTS = [0.0, -3.0, 0.25, 0.0]


def model_of(problem):
    return compile_problem(read(Problem, problem))


def run_from(model, workspace, x, auxiliary, max_iterations=10_000):
    ends = Ends.allocate(1, model.n, len(auxiliary))
    ends.x[0], ends.auxiliary[0] = x, auxiliary
    run_starts(model.maps, workspace, new_control(), max_iterations, 1, ends)
    return ends


def curved_problem(rng):
    """One cone with p < n and uneven weights, and maps with curvature."""

    def row():
        (a, b, c, d), (i, j, k, m) = rng.uniform(-1, 1, 4), rng.integers(1, 6, 4)
        return f"{a}*x{i}*x{j} + {b}*sin(x{k}) + {c}*x{m} + {d}"

    return {"F": [row() for _ in range(5)], "G": [row() for _ in range(4)] + ["x2 - x5"], "weights": WEIGHTS}


def _pair_on_cone(rng, weights, case):
    """G and F with G inside (0), F inside (1), both on the boundary (2), or both 0 (3)."""
    a = np.abs(np.append(1.0, weights))
    tail = rng.normal(size=len(weights)) * (a[1:] > 0)
    norm = np.linalg.norm(tail)
    zero, inside = np.zeros(len(a)), np.append(norm + 1, tail)
    G, F = [(inside, zero), (zero, inside), (np.append(norm, tail), 2 * np.append(norm, -tail)), (zero, zero)][case]
    return np.where(a > 0, G / np.where(a > 0, a, 1), rng.normal(size=len(a))), F * a


def planted_product(rng, degenerate=True):
    """A strongly monotone problem on every kind of block that the formulations take, and its solution."""
    cases = [0, 1, 2, 3 if degenerate else 2]
    cones = [
        {"type": "soc", "dim": 5, "weights": WEIGHTS, "count": 4},
        {"type": "free", "dim": 1},
        {"type": "nonneg", "dim": 2},
        {"type": "soc", "dim": 2, "weights": [0]},
        {"type": "zero", "dim": 1},
        {"type": "box", "dim": 1, "lower": 0},
        {"type": "soc", "dim": 3},
    ]
    pairs = [_pair_on_cone(rng, WEIGHTS, case) for case in cases]
    pairs += [([-1], [0]), ([0, 2], [3, 0]), _pair_on_cone(rng, [0], 1), ([0], [-2]), ([1], [0])]
    G, F = map(np.concatenate, zip(*pairs, _pair_on_cone(rng, [1, 1], 2), strict=True))
    M = np.eye(len(G)) + 0.05 * rng.normal(size=(len(G), len(G)))
    return {"F": {"matrix": M, "offset": F - M @ G}, "cones": cones}, G
