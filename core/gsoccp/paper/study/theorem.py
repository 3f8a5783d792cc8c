"""The paper's Theorem 1: when a stationary point of formulation (4) is a solution."""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model
from gsoccp.paper.probe import probe
from gsoccp.paper.study.derivatives import Derivatives
from gsoccp.paper.terms import TermTable
from gsoccp.schema.answer import numbers
from gsoccp.schema.diagnostics import Definiteness, TheoremCase, TheoremMatrix, TheoremOne

LARGEST_SHOWN = 10
# Relative to the terms whose difference H is: a smaller eigenvalue counts as 0.
_EIGENVALUE_TOLERANCE = 1e-7
_SINGULAR = TheoremMatrix(definiteness="singular_jacobian", eigenvalues=None, matrix=None)
_CASES = {
    "a": "Theorem 1(a) holds: r = 1 and H_f is positive definite, so an exact stationary point here is a solution.",
    "b": "Theorem 1(b) holds: r = 0 and H_g is positive definite, so an exact stationary point here is a solution.",
    "c_i": "Theorem 1(c)(i) holds: 0 < r < 1 and H_f or H_g is positive definite, "
    "so an exact stationary point here is a solution.",
    "c_ii": "Theorem 1(c)(ii) holds: 0 < r < 1, and with r set to `descent_r` the merit falls along `descent`.",
}


def theorem_one(
    model: Model, table: TermTable, x: Floats, auxiliary: Floats, stationary: bool
) -> tuple[TheoremOne, str]:
    """With several cones, λA and ξĀ are block diagonal; the theorem itself is about one cone."""
    layout, derivatives = table.layout, Derivatives.at(model, x)
    lam, xi, r = (auxiliary[table.variables.get(name, slice(0))] for name in ("lambda", "xi", "r"))
    F_rows, G_rows = np.arange(model.n), np.arange(model.n, 2 * model.n)
    lam_A, xi_A = np.zeros((2, model.n))
    lam_A[layout.rows], xi_A[layout.rows] = lam[layout.owners] * layout.signs, xi[layout.owners] * layout.signs
    H_f = _matrix(model, derivatives, F_rows, G_rows, lam_A, model.weights)
    H_g = _matrix(model, derivatives, G_rows, F_rows, xi_A, 1 / model.weights)
    theorem = TheoremOne(H_f=H_f, H_g=H_g, case="none", descent=None, descent_r=None)
    kinds = f"H_f {_describe(H_f, 'G')} and H_g {_describe(H_g, 'F')}"
    if layout.cones != 1 or len(layout.free) + len(layout.zero) > 0:
        return theorem, f"{kinds}. Theorem 1 is stated for a single cone only."
    if stationary:
        theorem.case = _sufficient_case(r[0], H_f, H_g)
        if theorem.case == "none" and 0 < r[0] < 1:
            theorem = _with_descent(theorem, model, table, x, auxiliary)
    silent = f"At r = {r[0]:.3g} no case of Theorem 1 holds; its conditions are sufficient, not necessary."
    return theorem, f"{kinds}. {_CASES.get(theorem.case, silent)}"


def _matrix(
    model: Model, derivatives: Derivatives, rows: np.ndarray, inverted: np.ndarray, diagonal: Floats, scale: Floats
) -> TheoremMatrix:
    """One Jacobian times the other's inverse, less a diagonal. The user's weights change that by a congruence."""
    if derivatives.rank(inverted) < model.n:
        return _SINGULAR
    quotient = np.linalg.solve(derivatives.jacobian[inverted].T, derivatives.jacobian[rows].T).T
    unit = quotient - np.diag(diagonal)
    H = np.empty_like(unit)
    H[np.ix_(model.user_rows, model.user_rows)] = scale[:, None] * unit * scale
    if not np.isfinite(H + H.T).all():
        return _SINGULAR
    noise = _EIGENVALUE_TOLERANCE * max(np.abs(quotient).max(), np.abs(diagonal).max())
    return TheoremMatrix(
        definiteness=_definiteness(np.linalg.eigvalsh(unit / 2 + unit.T / 2), noise),
        eigenvalues=numbers(np.linalg.eigvalsh((H + H.T) / 2)),
        matrix=H.tolist() if model.n <= LARGEST_SHOWN else None,
    )


def _definiteness(eigenvalues: Floats, noise: float) -> Definiteness:
    least, greatest = eigenvalues[0], eigenvalues[-1]
    if least >= -noise:
        return "positive_definite" if least > noise else "positive_semidefinite"
    if greatest <= noise:
        return "negative_definite" if greatest < -noise else "negative_semidefinite"
    return "indefinite"


def _describe(H: TheoremMatrix, inverted: str) -> str:
    if H.definiteness == "singular_jacobian":
        return f"does not exist (the Jacobian of {inverted} is singular)"
    return f"is {H.definiteness.replace('_', ' ')}"


def _sufficient_case(r: float, H_f: TheoremMatrix, H_g: TheoremMatrix) -> TheoremCase:
    f_definite, g_definite = (H.definiteness == "positive_definite" for H in (H_f, H_g))
    if r == 1:
        return "a" if f_definite else "none"
    if r == 0:
        return "b" if g_definite else "none"
    return "c_i" if f_definite or g_definite else "none"


def _with_descent(theorem: TheoremOne, model: Model, table: TermTable, x: Floats, auxiliary: Floats) -> TheoremOne:
    """The paper prints +∇f at r = 1 and +∇g at r = 0, which ascend. We take -∇f or -∇g, and try a step along it."""
    for r in (1.0, 0.0):
        moved = auxiliary.copy()
        moved[table.variables["r"]] = r
        here = probe(model, table, x, moved)
        descent = -here.gradient[: model.n]
        slope = descent @ descent
        # At a zero of the merit the gradient is rounding noise.
        if slope > 1e-12 and probe(model, table, x + 1e-6 * here.merit / slope * descent, moved).merit < here.merit:
            return theorem.model_copy(update={"case": "c_ii", "descent": numbers(descent), "descent_r": r})
    return theorem
