"""A Farkas certificate for A x + b ∈ C: multipliers y in the dual cone with Aᵀy = 0 and b·y < 0.

Clarabel proposes y. Its status is ignored: y is put exactly in the dual cone, corrected until Aᵀy cancels to
rounding in every column, and only then believed.
"""

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.control import RUNNING, interruption
from gsoccp.compiled.waiting import interruptibly
from gsoccp.model.model import Model
from gsoccp.newton.lengths import own_lengths
from gsoccp.verdict.infeasibility.constraints import Constraints, feasibility_constraints

# What is left of a column's terms, and of the constants', as a share of their sum in absolute value.
_CANCELLED, _LEAST_GAP = 1e-13, 1e-9
_SUPPORT_THRESHOLDS = (1e-10, 1e-7, 1e-4)
_CORRECTIONS = 12
# A proposal is worth correcting if what is left of the columns is below this share of the gap.
_PROMISING = 1e-2
_AUGMENTED_SCALE, _DEPENDENCE = 1e-8, 1e-12


def prove_infeasible(model: Model, control: Floats) -> Floats | None:
    """y_F and y_G as two rows, in the user's order and units, or None if there is no proof."""
    if not model.affine or interruption(control) != RUNNING:
        return None
    constraints = feasibility_constraints(model.cones, model.n)
    with np.errstate(all="ignore"):
        A, b, scale = _scaled_system(model, constraints)
        if not (b.any() and np.isfinite(A.data).all() and np.isfinite(b).all()):
            return None
        # Clarabel swallows what its callback raises, so Ctrl-C must not be delivered there.
        proposal = interruptibly(lambda: _propose(A, b, constraints, control), control)
        y = None if proposal is None else _corrected(A, b, proposal, constraints, control)
    if y is None:
        return None
    multipliers, proof = constraints.selection.T @ (y * scale), np.empty((2, model.n))
    proof[0, model.user_rows] = multipliers[: model.n] / model.weights
    proof[1, model.user_rows] = multipliers[model.n :] * model.weights
    return proof / np.abs(proof).max() if proof.any() else None


def _cone_heads(constraints: Constraints) -> Integers:
    return constraints.equalities + constraints.inequalities + constraints.cone_sizes.cumsum() - constraints.cone_sizes


def _scaled_system(model: Model, constraints: Constraints) -> tuple[sp.csr_array, Floats, Floats]:
    """Variables in their own lengths, and each cone's rows at size 1."""
    origin = model.at(np.zeros(model.n))
    lengths = own_lengths(model)
    A = constraints.selection @ model.jacobian(origin) @ sp.diags_array(np.where(lengths > 0, lengths, 1.0))
    b = constraints.selection @ origin.values - constraints.bounds
    if len(b) == 0:
        return A, b, b
    firsts = np.append(np.arange(constraints.equalities + constraints.inequalities), _cone_heads(constraints))
    size = np.maximum.reduceat(np.maximum(abs(A).max(axis=1).toarray().ravel(), np.abs(b)), firsts)
    scale = (1 / np.where(size > 0, size, 1.0)).repeat(np.diff(firsts, append=len(b)))
    return sp.csr_array(sp.diags_array(scale) @ A), scale * b, scale


def _propose(A: sp.csr_array, b: Floats, constraints: Constraints, control: Floats) -> Floats | None:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.presolve_enable = False, 1, False
    settings.tol_infeas_abs = settings.tol_infeas_rel = settings.tol_feas = 1e-11
    cones = [clarabel.ZeroConeT(constraints.equalities), clarabel.NonnegativeConeT(constraints.inequalities)]
    cones += [clarabel.SecondOrderConeT(size) for size in constraints.cone_sizes.tolist()]
    n = A.shape[1]
    solver = clarabel.DefaultSolver(sp.csc_matrix((n, n)), np.zeros(n), sp.csc_matrix(-A), b, cones, settings)
    solver.set_termination_callback(lambda _: interruption(control) != RUNNING)
    y = np.array(solver.solve().z)
    return y / np.abs(y).max() if np.isfinite(y).all() and np.abs(A.T @ y).max() < -_PROMISING * (b @ y) else None


def _corrected(
    A: sp.csr_array, b: Floats, proposal: Floats, constraints: Constraints, control: Floats
) -> Floats | None:
    for threshold in _SUPPORT_THRESHOLDS:
        y, previous = proposal, np.inf
        for _ in range(_CORRECTIONS):
            y = _into_dual_cone(np.where(np.abs(y) > threshold, y, 0.0), constraints)
            terms = abs(A).T @ np.abs(y)
            left = float((np.abs(A.T @ y) / np.where(terms > 0, terms, 1.0)).max())
            if not b @ y < -_LEAST_GAP * (np.abs(b) @ np.abs(y)) or interruption(control) != RUNNING:
                break
            if left <= _CANCELLED:
                return y
            if left > 0.9 * previous and left < 0.5:
                break
            y, previous = y + _correction(A, y, terms, constraints), left
    return None


def _tail_norms(y: Floats, heads: Integers) -> Floats:
    squares = y * y
    squares[heads] = 0
    return np.sqrt(np.add.reduceat(squares, heads)) if len(heads) else np.zeros(0)


def _into_dual_cone(y: Floats, constraints: Constraints) -> Floats:
    signed = slice(constraints.equalities, constraints.equalities + constraints.inequalities)
    heads = _cone_heads(constraints)
    y[signed] = np.maximum(y[signed], 0)
    y[heads] = np.maximum(y[heads], _tail_norms(y, heads))
    return y


def _correction(A: sp.csr_array, y: Floats, terms: Floats, constraints: Constraints) -> Floats:
    """The least relative change in y that cancels Aᵀy, and keeps a multiplier on its cone's boundary there."""
    heads, sizes, first = (
        _cone_heads(constraints),
        constraints.cone_sizes,
        constraints.equalities + constraints.inequalities,
    )
    norms = _tail_norms(y, heads)
    on_boundary = (norms > 0) & (y[heads] - norms < 1e-6 * norms)
    normal = -y / np.append(np.ones(first), np.where(norms > 0, norms * norms, 1.0).repeat(sizes))
    normal[heads] = 1 / np.where(norms > 0, norms, 1.0)
    pointers = np.append(heads, len(y)) - first
    tangency = sp.csr_array((normal[first:], np.arange(first, len(y)), pointers), shape=(len(heads), len(y)))
    system = sp.vstack([sp.diags_array(1 / np.where(terms > 0, terms, 1.0)) @ A.T, tangency[on_boundary]])
    relative = system @ sp.diags_array(np.abs(y))
    # The augmented system, whose condition is not squared. Its small diagonal allows for dependent columns of A.
    scale, dependent = _AUGMENTED_SCALE * sp.eye_array(len(y)), _DEPENDENCE * sp.eye_array(system.shape[0])
    try:
        factors = splu(sp.block_array([[scale, relative.T], [relative, -dependent]], format="csc"))
    except RuntimeError:  # exactly singular
        return np.zeros(len(y))
    step: Floats = factors.solve(np.append(np.zeros(len(y)), -(system @ y)))[: len(y)]
    return step * np.abs(y)
