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
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gsoccp.compiled.arrays import Floats
from gsoccp.model.agents.lagrangian import Player
from gsoccp.model.model import Model
from gsoccp.schema.wording import quote

_NEGLIGIBLE = 1e-7  # beside the terms that a number is the sum of
_MOST_COUPLED_CONTROLS = 1000  # for a dense null space and eigenvalues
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
        sentences.append(f"The curvature of {_few([quote(name) for name in unchecked])} is too large to be checked.")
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
        self._steep = np.bincount(self._jacobian.indices[steep], minlength=model.n) > 0
        self._jacobian.data[steep] = 0
        self._sizes = abs(self._jacobian) @ np.abs(x)
        self._vanishes = np.abs(self._F) <= _NEGLIGIBLE * self._sizes

    def suspects(self, players: list[Player]) -> list[Player]:
        """Those whose Hessian is not diagonally dominant."""
        owner = np.full(len(self._x), -1)
        owner[np.concatenate([p.primal for p in players])] = np.arange(len(players)).repeat(
            [len(p.primal) for p in players]
        )
        entries = self._jacobian.tocoo()
        own = (owner[entries.row] == owner[entries.col]) & (owner[entries.row] >= 0)
        margins = np.where(entries.row == entries.col, entries.data, -np.abs(entries.data))
        doubtful = np.bincount(entries.row[own], margins[own], len(owner)) < 0
        return [players[number] for number in np.unique(owner[doubtful])]

    def fails(self, player: Player) -> bool | None:
        """None if that cannot be told."""
        free = np.array(player.primal)
        free = free[self._vanishes[free] & ~self._steep[free] & (self._lower[free] < self._upper[free])]
        if len(free) == 0:
            return False
        hessian, kept, weak = self._linearised(player, free)
        links = abs(sp.vstack([kept, weak], format="csr"))
        count, part = connected_components(sp.block_array([[abs(hessian), links.T], [links, None]]), directed=False)
        verdicts: set[bool | None] = set()
        for number in np.unique(part[: len(free)][2 * hessian.diagonal() < abs(hessian).sum(axis=1)]):
            mine = np.flatnonzero(part[: len(free)] == number)
            pieces = (rows[:, mine] if count > 1 else rows for rows in (hessian[mine], kept, weak))
            verdicts.add(_curves_down(*pieces))
            if True in verdicts:
                return True
        return None if None in verdicts else False

    def _linearised(self, player: Player, free: Any) -> tuple[sp.csr_array, sp.csr_array, sp.csr_array]:
        """H, A and W, in the `free` controls."""
        x, by_free, of_free = self._x, self._jacobian[:, free], self._jacobian[free]
        scalars = np.array([block.start for block in player.duals if len(block) == 1], np.int64)
        binding = scalars[self._vanishes[scalars] | (np.abs(x[scalars]) > np.abs(self._F[scalars]))]
        idle = (self._lower[binding] == 0) & (x[binding] <= _NEGLIGIBLE * np.abs(x[scalars]).max(initial=0))
        hessian, kept, weak = by_free[free], [by_free[binding[~idle]]], [by_free[binding[idle]]]
        for cone in (slice(block.start, block.stop) for block in player.duals if len(block) > 1):
            rows, (head, *tail), multiplier = by_free[cone], self._F[cone], x[cone.start]
            if head <= _NEGLIGIBLE * max(
                self._sizes[cone].max(), (abs(rows) @ np.full(len(free), np.abs(x[free]).max())).max()
            ):
                kept.append(rows)
            elif (norm := np.linalg.norm(tail)) >= head * (1 - _NEGLIGIBLE):
                unit = np.array(tail) / norm
                (kept if multiplier > 0 else weak).append(sp.csr_array(np.append(1.0, -unit)[None]) @ rows)
                pull, along = of_free[:, cone][:, 1:], sp.csr_array(unit[None])
                hessian = hessian - multiplier / norm * (pull @ rows[1:] - (pull @ along.T) @ (along @ rows[1:]))
        reach = _NEGLIGIBLE * np.abs(x[free]).max()
        inward = (x[free] - self._lower[free] <= reach).astype(float) - (self._upper[free] - x[free] <= reach)
        weak.append(sp.diags_array(inward, format="csr")[np.flatnonzero(inward)])
        return sp.csr_array((hessian + hessian.T) / 2), sp.vstack(kept, format="csr"), sp.vstack(weak, format="csr")


def _curves_down(hessian: sp.csr_array, kept: sp.csr_array, weak: sp.csr_array) -> bool | None:
    scale = sp.diags_array(
        1 / np.sqrt(np.where((largest := abs(hessian).max(axis=1).toarray().ravel()) > 0, largest, 1))
    )
    hessian, kept, weak = scale @ hessian @ scale, _unit_rows(kept @ scale), _unit_rows(weak @ scale)
    if hessian.shape[0] > _MOST_COUPLED_CONTROLS:
        return False if _is_positive(hessian + kept.T @ kept / np.sqrt(_NEGLIGIBLE)) else None
    return any(
        _descends(hessian.toarray(), kept.toarray(), weak.toarray(), sign)
        for sign in (1, -1)[: 1 + min(weak.shape[0], 1)]
    )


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


def _is_positive(matrix: sp.csr_array) -> bool:
    """A symmetric matrix is positive definite if elimination down its diagonal meets positive pivots alone."""
    shifted = sp.csc_array(matrix + 10 * _NEGLIGIBLE * sp.eye_array(matrix.shape[0]))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
