"""The peer for speed: formulation (9) for SciPy, with its exact gradient in straight-line code on Python's floats.

On so few variables that takes half the time of the same in NumPy, so it is the fastest that plain Python offers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from gsoccp.compiled.arrays import Floats


class Map(NamedTuple):
    """As source text in x0, x1, …"""

    values: list[str]
    jacobian: list[list[str]]


def _product(a: object, b: str) -> str:
    return {"0": "", "1": b}.get(str(a), f"({a})*{b}")


def _sum(terms: list[str]) -> str:
    return " + ".join(filter(None, terms)) or "0.0"


def _affine(matrix: list[list[int]], offset: list[int] | None = None) -> Map:
    rows = zip(matrix, offset or [0] * len(matrix), strict=True)
    values = [_sum([*(_product(a, f"x{j}") for j, a in enumerate(row)), str(q or "")]) for row, q in rows]
    return Map(values, [list(map(str, row)) for row in matrix])


def _identity(n: int) -> list[list[int]]:
    return np.eye(n, dtype=int).tolist()


_PENG_YUAN = [[15, -5, -1, 4, -5], [0, 5, 0, 0, 1], [-1, -3, 8, 2, -3], [2, -4, 2, 9, -4], [0, -5, 0, 0, 10]]
# F and G.
MAPS: dict[int, tuple[Map, Map]] = {
    5: (_affine(_identity(2), [1, 2]), _affine(_identity(2))),
    13: (_affine(_identity(3), [1, 2, 3]), _affine(_identity(3))),
    14: (_affine([[0, 1], [1, 0]]), Map(["(x0 - 1)*(x0 - 1)", "x1*x1"], [["2*(x0 - 1)", "0"], ["0", "2*x1"]])),
    15: (
        Map(["x0*x1", "x1 - x0"], [["x1", "x0"], ["-1", "1"]]),
        Map(["x0*x0 - 1", "x0 - x1"], [["2*x0", "0"], ["1", "-1"]]),
    ),
    16: (_affine([[1, 0], [-1, 1]]), _affine([[1, 0], [1, -1]])),
    17: (_affine(_PENG_YUAN, [0, 0, 0, 0, -1]), _affine(_identity(5))),
}


def merit_and_gradient(F: Map, G: Map) -> Callable[[Floats], tuple[float, Floats]]:
    """The function of (x, λ, z, y, w, s). The residuals r are λF - (1 - λ)AG, where A = diag(1, -1, …, -1)."""
    rows = range(len(F.values))
    signs, opposite = ["+", *"-" * (len(rows) - 1)], ["-", *"+" * (len(rows) - 1)]
    lines = [f"{', '.join(f'x{j}' for j in rows)}, lam, z, y, w, s = unknowns.tolist()", "rest = 1 - lam"]
    for i in rows:
        lines += [f"F{i} = {F.values[i]}", f"G{i} = {G.values[i]}", f"r{i} = lam*F{i} {opposite[i]} rest*G{i}"]
    lines += [
        "l2, l3, l5, l7 = lam*w, rest*z, G0 - y, F0 - s",
        f"l4 = (0 {' '.join(f'{signs[i]} G{i}*G{i}' for i in rows)})/2 - z",
        f"l6 = (0 {' '.join(f'{signs[i]} F{i}*F{i}' for i in rows)})/2 - w",
    ]
    for i in rows:
        lines.append(f"by_F{i} = lam*r{i} {signs[i]} l6*F{i}{' + l7' * (i == 0)}")
        lines.append(f"by_G{i} = {signs[i]}(l4*G{i} - rest*r{i}){' + l5' * (i == 0)}")
    by_x = [
        _sum([_product(of.jacobian[i][j], f"by_{name}{i}") for name, of in (("F", F), ("G", G)) for i in rows])
        for j in rows
    ]
    by_lam = _sum([f"r{i}*(F{i} {signs[i]} G{i})" for i in rows]) + " + l2*w - l3*z"
    squares = _sum([*(f"r{i}*r{i}" for i in rows), *(f"l{k}*l{k}" for k in range(2, 8))])
    lines.append(f"return ({squares})/2, array(({', '.join(by_x)}, {by_lam}, l3*rest - l4, -l5, l2*lam - l6, -l7))")
    names = {"array": np.array}
    exec("def function(unknowns):\n    " + "\n    ".join(lines), names)
    return names["function"]


def solve_all(instance: int, starts: Floats) -> Floats:
    """L-BFGS-B from each start, with the paper's auxiliary start, gradient tolerance and iteration limit."""
    n, function = starts.shape[1], merit_and_gradient(*MAPS[instance])
    bounds = [(None, None)] * n + [(0, 1)] + [(0, None)] * 4
    # SciPy's default test on the decrease would stop near a merit of 1e-9, far short of the paper's test.
    options = {"gtol": 1e-8, "ftol": 0, "maxiter": 10_000}
    ends = np.empty_like(starts)
    for row, start in enumerate(starts):
        unknowns = np.append(start, [0.5] * 5)
        found = minimize(function, unknowns, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
        ends[row] = found.x[:n]
    return ends
