"""A small problem inside a large one that has a solution exactly when the small one has.

A chain of nonnegative rows is driven by the first variable, and has one solution whatever that is. Two free variables
both repeat the chain's first entry, and their difference is added to the small problem's first row. So each part
depends on the other, and no ordering takes them apart. The small problem's variables come first.
"""

import numpy as np
from scipy.linalg import solve_banded

# Around the sizes at which the methods and the factorisation change their algorithms.
SIZES = (10, 80, 130, 1000)


def _load(link):
    return (2, -1, 1, 3)[link % 4]


def embedded(problem, size):
    """For a problem of expressions in x1, x2, … The whole has `size` variables, or a few more than the small one."""
    n = len(problem["F"])
    links = max(size - n - 2, 1)
    first, copy = n + 1, n + links + 1
    neighbours = ["x1/2", *(f"x{first + k}" for k in range(links)), "0"]
    chain = [f"3*x{first + k} - {neighbours[k]} - {neighbours[k + 2]} - ({_load(k)})" for k in range(links)]
    head, *others = problem["F"]
    F = [f"({head}) + (x{copy} - x{copy + 1})", *others, *chain, f"x{copy} - x{first}", f"x{copy + 1} - x{first}"]
    cones = problem.get("cones") or [{"type": "soc", "dim": n, "weights": problem.get("weights")}]
    large = {"F": F, "cones": [*cones, {"type": "nonneg", "dim": links}, {"type": "free", "dim": 2}]}
    if "G" in problem:
        large["G"] = [*problem["G"], *(f"x{j}" for j in range(first, copy + 2))]
    return large


def embedded_point(x, size):
    """The point of the large problem at which the added rows hold. Chandrasekaran's method solves the chain."""
    links = max(size - len(x) - 2, 1)
    loads = np.array([_load(k) for k in range(links)], float)
    loads[0] += x[0] / 2
    chain, loaded = np.zeros(links), np.zeros(links, bool)
    while (short := ~loaded & (np.convolve(chain, [-1, 3, -1])[1:-1] < loads)).any():
        loaded |= short
        bands = np.array([-np.roll(loaded * 1.0, 1), np.full(links, 3.0), -np.roll(loaded * 1.0, -1)])
        chain = solve_banded((1, 1), bands, loads * loaded)
    return [*x, *chain, chain[0], chain[0]]
