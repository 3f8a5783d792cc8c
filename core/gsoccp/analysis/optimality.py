"""Whether a point that meets an agent's first-order conditions can be its optimum.

The second-order necessary condition is that the Lagrangian's Hessian H has no negative curvature along a direction d
that keeps each binding constraint: A·d = 0 where the multiplier is positive, and W·d ≥ 0 where it is 0. H, A and W are
parts of F's Jacobian. A binding cone adds its own curvature. An agent is named only once
such a direction is found.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.linear.components import label_components
from gsoccp.model.agents.lagrangian import Player
from gsoccp.model.model import Model
from gsoccp.schema.sizes import LARGEST_DENSE_MATRIX
from gsoccp.schema.wording import quote

_NEGLIGIBLE = 1e-7  # beside the terms that a number is the sum of
_MOST_COUPLED_CONTROLS = 1000  # for a dense null space and eigenvalues
_PENALTY = 1e4
_MOST_NAMED = 3


def notes(model: Model, points: Iterable[Sequence[Any] | Floats]) -> list[str]:
    """Sentences on the solutions of a model with agents."""
    if not (players := model.quantities.system.players):
        return []
    failures: dict[str, list[int]] = {}
    unchecked: dict[str, None] = {}
    for index, x in enumerate(points):
        point = _Point(model, np.array(x, np.float64))
        for player in point.suspects(players):
            if (fails := point.fails(player)) is None:
                unchecked[player.name] = None
            elif fails:
                failures.setdefault(player.name, []).append(index)
    sentences = ["A solution meets each agent's first-order conditions: an optimum only if its problem is convex."]
    for name, indices in list(failures.items())[:_MOST_NAMED]:
        where = _few([f"`solutions[{index}]`" for index in indices])
        sentences.append(f"For agent {quote(name)} the second-order condition fails at {where}: it can do better.")
    if others := list(failures)[_MOST_NAMED:]:
        sentences.append(f"So it does for {_few([quote(name) for name in others])}.")
    if unchecked:
        sentences.append(f"Too many controls are coupled to check the curvature for {_few([*map(quote, unchecked)])}.")
    return sentences


def _few(words: list[str]) -> str:
    more = len(words) - _MOST_NAMED
    return ", ".join(words[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


class _Point:
    def __init__(self, model: Model, x: Floats) -> None:
        point, self._x = model.at(x), x
        self._F, self._jacobian = point.values[: model.n], model.jacobian(point)[: model.n]
        self._lower, self._upper = model.cones.row_bounds()
        # A control with an infinite slope, as that of sqrt at 0, stays where it is.
        steep = ~np.isfinite(self._jacobian.data)
        self._jacobian.data[steep] = 0
        self._sizes = abs(self._jacobian) @ np.abs(x)
        self._vanishes = np.abs(self._F) <= _NEGLIGIBLE * self._sizes
        self._movable = self._vanishes & (self._lower < self._upper)
        self._movable[self._jacobian.indices[steep]] = False

    def suspects(self, players: list[Player]) -> list[Player]:
        """Those whose Hessian is not plainly convex."""
        owner = np.full(len(self._x), -1)
        for number, player in enumerate(players):
            owner[player.primal] = number
        owner[~self._movable] = -1
        entries = self._jacobian.tocoo()
        own = (owner[entries.row] == owner[entries.col]) & (owner[entries.row] >= 0)
        hessians = sp.csr_array((entries.data[own], (entries.row[own], entries.col[own])), shape=entries.shape)
        doubtful = _not_dominant(hessians)
        if not doubtful.any() or _is_positive(*_equilibrated(hessians, hessians[:0])):
            return []
        return [players[number] for number in np.unique(owner[doubtful])]

    def fails(self, player: Player) -> bool | None:
        """None if that cannot be told."""
        free = np.array(player.primal)
        hessian, kept, weak = _equilibrated(*self._linearised(player, free[self._movable[free]]))
        size, verdict = hessian.shape[0], False
        if size > LARGEST_DENSE_MATRIX and _is_positive(hessian, kept):
            return False
        links = sp.vstack([abs(hessian) + sp.eye_array(size), kept, weak], format="csr")
        links.eliminate_zeros()
        component = label_components(links.indptr.astype(np.uint32), links.indices.astype(np.uint32), size)[0]
        work = _MOST_COUPLED_CONTROLS**3
        for number in np.unique(component[_not_dominant(hessian)]):
            mine = np.flatnonzero(component == number)
            if (cost := max(len(mine), LARGEST_DENSE_MATRIX) ** 3) > work:
                return None
            work -= cost
            H, A, W = hessian[mine][:, mine].toarray(), _dense_rows(kept[:, mine]), _dense_rows(weak[:, mine])
            if verdict := _descends(H, A, W, 1) or (len(W) > 0 and _descends(H, A, W, -1)):
                break
        return verdict

    def _linearised(self, player: Player, free: Integers) -> tuple[sp.csr_array, sp.csr_array, sp.csr_array]:
        """H, A and W, in the `free` controls."""
        x, jacobian = self._x, self._jacobian
        scalars = np.array([block.start for block in player.duals if len(block) == 1], np.int64)
        binding = scalars[self._vanishes[scalars] | (np.abs(x[scalars]) > np.abs(self._F[scalars]))]
        idle = (self._lower[binding] == 0) & (x[binding] <= _NEGLIGIBLE * np.abs(x[scalars]).max(initial=0))
        kept, weak, extent = [jacobian[binding[~idle]]], [jacobian[binding[idle]]], np.abs(x[free]).max()
        # A multiplier's tail turns with u, by -λ/‖u‖ times the part of du across u.
        turning, axes = np.zeros(len(x)), sp.lil_array((len(player.duals), len(x)))
        for number, block in enumerate(player.duals):
            if len(block) == 1:
                continue
            head, tail, rows = block.start, slice(block.start + 1, block.stop), jacobian[block.start : block.stop]
            norm, height = np.linalg.norm(self._F[tail]), self._F[head]
            if height <= _NEGLIGIBLE * max(self._sizes[block].max(), extent * np.abs(rows.data).max(initial=0)):
                kept.append(rows)
            elif norm >= height * (1 - _NEGLIGIBLE):
                turning[tail], axes[number, tail] = x[head] / norm, self._F[tail] / norm
                normal = sp.csr_array(np.append(1.0, -self._F[tail] / norm)[None])
                (kept if x[head] > 0 else weak).append(normal @ rows)
        hessian = jacobian[free]
        if turning.any():
            pull = hessian @ sp.diags_array(turning)
            hessian = hessian - pull @ jacobian + (pull @ axes.T) @ (axes @ jacobian)
        reach = _NEGLIGIBLE * extent
        inward = (x[free] - self._lower[free] <= reach).astype(float) - (self._upper[free] - x[free] <= reach)
        bounds = sp.diags_array(inward, format="csr")
        A, W = (sp.vstack(rows, format="csr")[:, free] for rows in (kept, weak))
        return hessian[:, free], A, sp.vstack([W, bounds], format="csr")


def _not_dominant(hessian: sp.csr_array) -> NDArray[np.bool_]:
    return np.asarray(2 * hessian.diagonal() < abs(hessian).sum(axis=1))


def _equilibrated(hessian: sp.csr_array, *constraints: sp.csr_array) -> list[sp.csr_array]:
    largest = abs(hessian).max(axis=1).toarray().ravel()
    scale = sp.diags_array(1 / np.sqrt(np.where(largest > 0, largest, 1)))
    return [sp.csr_array(scale @ (hessian + hessian.T) @ scale / 2), *(_unit_rows(c @ scale) for c in constraints)]


def _dense_rows(rows: sp.csr_array) -> Floats:
    return np.asarray(rows[np.flatnonzero(np.diff(rows.indptr))].toarray())


def _descends(hessian: Floats, kept: Floats, weak: Floats, sign: int) -> bool:
    """Take the direction of least curvature, and hold the constraints that it breaks, until it breaks none."""
    for _ in range(len(hessian)):
        basis = scipy.linalg.null_space(kept, rcond=1e-12) if len(kept) else np.eye(len(hessian))
        if basis.shape[1] == 0:
            break
        (least,), vectors = scipy.linalg.eigh(basis.T @ hessian @ basis, subset_by_index=(0, 0))
        if least > -10 * _NEGLIGIBLE:
            break
        slopes = weak @ (basis @ vectors[:, 0])
        if (slopes >= -_NEGLIGIBLE).all() or (slopes <= _NEGLIGIBLE).all():
            return True
        broken = sign * slopes < -_NEGLIGIBLE
        kept, weak = np.vstack([kept, weak[broken]]), weak[~broken]
    return False


def _unit_rows(rows: sp.csr_array) -> sp.csr_array:
    norms = np.sqrt(rows.multiply(rows).sum(axis=1))
    used = np.flatnonzero(norms)
    return sp.csr_array(sp.csr_array(rows)[used].multiply(1 / norms[used, None]))


def _is_positive(hessian: sp.csr_array, kept: sp.csr_array) -> bool:
    """Whether H is convex once leaving the short rows of A is penalised: its elimination meets no negative pivot."""
    short = kept[np.flatnonzero(np.diff(kept.indptr) <= LARGEST_DENSE_MATRIX)]
    shifted = sp.csc_array(hessian + _PENALTY * short.T @ short + 10 * _NEGLIGIBLE * sp.eye_array(hessian.shape[0]))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
