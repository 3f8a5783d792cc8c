"""The peer for speed: formulation (9) as one would write it for SciPy, with exact gradients by hand."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from gsoccp.compiled.arrays import Floats

# x gives F, G and their Jacobians.
Maps = Callable[[Floats], tuple[Floats, Floats, Floats, Floats]]


def _affine(M: list[list[float]], q: list[float], N: list[list[float]] | None = None) -> Maps:
    of_F, offset = np.array(M, float), np.array(q, float)
    of_G = np.eye(len(q)) if N is None else np.array(N, float)
    return lambda x: (of_F @ x + offset, x if N is None else of_G @ x, of_F, of_G)


def _instance_14(x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    a, b = x.tolist()
    return np.array([b, a]), np.array([(a - 1) ** 2, b * b]), _SWAP, np.array([[2 * (a - 1), 0], [0, 2 * b]])


def _instance_15(x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    a, b = x.tolist()
    F, G = np.array([a * b, b - a]), np.array([a * a - 1, a - b])
    return F, G, np.array([[b, a], [-1, 1]]), np.array([[2 * a, 0], [1, -1]])


_SWAP = np.array([[0.0, 1.0], [1.0, 0.0]])
_PENG_YUAN = [[15, -5, -1, 4, -5], [0, 5, 0, 0, 1], [-1, -3, 8, 2, -3], [2, -4, 2, 9, -4], [0, -5, 0, 0, 10]]
MAPS: dict[int, Maps] = {
    5: _affine(np.eye(2).tolist(), [1, 2]),
    13: _affine(np.eye(3).tolist(), [1, 2, 3]),
    14: _instance_14,
    15: _instance_15,
    16: _affine([[1, 0], [-1, 1]], [0, 0], [[1, 0], [1, -1]]),
    17: _affine(_PENG_YUAN, [0, 0, 0, 0, -1]),
}


def merit_and_gradient(unknowns: Floats, maps: Maps, signs: Floats) -> tuple[float, Floats]:
    n = len(signs)
    lam, z, y, w, s = unknowns[n:].tolist()
    F, G, of_F, of_G = maps(unknowns[:n])
    AF, AG = signs * F, signs * G
    l1, l2, l3 = lam * F - (1 - lam) * AG, lam * w, (1 - lam) * z
    l4, l5, l6, l7 = float(G @ AG) / 2 - z, float(G[0]) - y, float(F @ AF) / 2 - w, float(F[0]) - s
    by_F, by_G = lam * l1 + l6 * AF, (lam - 1) * signs * l1 + l4 * AG
    by_F[0] += l7
    by_G[0] += l5
    gradient = np.empty(n + 5)
    gradient[:n] = by_F @ of_F + by_G @ of_G
    gradient[n:] = l1 @ (F + AG) + l2 * w - l3 * z, l3 * (1 - lam) - l4, -l5, l2 * lam - l6, -l7
    return (l1 @ l1 + l2 * l2 + l3 * l3 + l4 * l4 + l5 * l5 + l6 * l6 + l7 * l7) / 2, gradient


def solve_all(instance: int, starts: Floats) -> Floats:
    """L-BFGS-B from each start, with the paper's auxiliary start, gradient tolerance and iteration limit."""
    n = starts.shape[1]
    arguments = MAPS[instance], np.append(1.0, -np.ones(n - 1))
    bounds = [(None, None)] * n + [(0, 1)] + [(0, None)] * 4
    # SciPy's default test on the decrease would stop near a merit of 1e-9, far short of the paper's test.
    options = {"gtol": 1e-8, "ftol": 0, "maxiter": 10_000}
    ends = np.empty_like(starts)
    for row, start in enumerate(starts):
        unknowns = np.append(start, [0.5] * 5)
        found = minimize(merit_and_gradient, unknowns, arguments, "L-BFGS-B", jac=True, bounds=bounds, options=options)
        ends[row] = found.x[:n]
    return ends
