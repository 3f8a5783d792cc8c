"""Proofs at a degenerate solution, where the projection's slopes P stay uncertain on however small a box.

With z = G - rho·F, N changes by ΔG - P·Δz. On the rows that hold a kink, write P = P₀ + Δ, and let J₀ use P₀. A d in
the box with J·d = -t·N(x), for a t in [0, 1], is then δ + C·u, where |δ| is within Krawczyk's bound for J₀, and

    u = Δ·w,   w = Z·δ + W·u,   W = Z·C,   Z = the kinked rows of ∇z.

This is a feedback loop from u to u, driven by Z·δ. If its gain is below 1, the small-gain theorem bounds u, and so d.
If that bound lies inside the box, N is one to one there, and no zero of N(x + d) - (1 - t)·N(x) reaches the boundary.
By the homotopy invariance of the degree there is then exactly one solution.

The gain is bounded entry by entry, by the spectral radius of |W||Δ|. Or else in norm: any projection on a convex set
has ‖P - I/2‖ ≤ 1/2, so ‖W‖ < 2 will do, as it does for a strongly monotone problem. A contact's disc moves with the
normal force and is no such projection, so its rows keep their intervals. Degenerate solutions are few, so only
Krawczyk's operator is compiled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.verdict.proof import krawczyk
from gsoccp.verdict.proof.krawczyk import INFLATIONS, KINK, UNDERFLOW_BOUND, Prover

# Far more than the rounding of any bound here, and of a singular value.
_SAFETY = 1 + 2.0**-30
_BALANCING_ITERATIONS = 6


class _Ball(NamedTuple):
    """An interval matrix, as midpoints and radii."""

    middle: Floats
    radius: Floats

    @classmethod
    def of(cls, intervals: Floats) -> "_Ball":
        middle = intervals[..., 0] / 2 + intervals[..., 1] / 2
        return cls(middle, np.maximum(intervals[..., 1] - middle, middle - intervals[..., 0]))

    @classmethod
    def exactly(cls, middle: Floats) -> "_Ball":
        return cls(middle, np.zeros(middle.shape))

    def size(self) -> Floats:
        return np.abs(self.middle) + self.radius

    def rows(self, rows: NDArray[np.bool_] | slice) -> "_Ball":
        return _Ball(self.middle[rows], self.radius[rows])

    def minus(self, other: "_Ball") -> "_Ball":
        middle = self.middle - other.middle
        return _Ball(middle, self.radius + other.radius + 2.0**-52 * np.abs(middle))

    def scaled(self, factors: Floats) -> "_Ball":
        return _Ball(factors * self.middle, factors * (self.radius + 2.0**-52 * np.abs(self.middle)) + UNDERFLOW_BOUND)

    def times(self, other: "_Ball") -> "_Ball":
        errors = other.radius + (len(other.middle) + 2) * 2.0**-52 * np.abs(other.middle)
        return _Ball(
            self.middle @ other.middle, np.abs(self.middle) @ errors + self.radius @ other.size() + UNDERFLOW_BOUND
        )


def prove_at_kink(prover: Prover, x: Floats, radii: Floats, control: Floats) -> bool:
    """After `run_tests` found x AT_KINK, and nothing since. If it is proved, `radii` becomes the proof's radii."""
    first_radius, first_rho, outcome = prover.radius.copy(), prover.rho.copy(), np.zeros(1, np.int64)
    for in_norm in (False, True):
        prover.radius[:], prover.rho[:] = first_radius, first_rho
        for inflation in range(INFLATIONS):
            outcome[0] = krawczyk.FAILED
            krawczyk.run_tests(prover, x[None], radii[None], outcome, control, False)
            if outcome[0] == krawczyk.FAILED:
                break
            try:
                with np.errstate(all="ignore"):
                    bound = _bound_solutions(prover, in_norm, inflation == 0, control)
            except np.linalg.LinAlgError:
                break
            if bound is not None and krawczyk.accept_or_inflate_in_python(bound, prover.floor, prover.radius, radii):
                return True
            if bound is None and inflation > 0:
                break
    return False


def _bound_solutions(prover: Prover, in_norm: bool, retune: bool, control: Floats) -> Floats | None:
    """The bound on d. None if the loop's gain is too high; then `retune` sets a better rho on the kinked blocks."""
    cones, rho = prover.cones, prover.rho
    F, G, P = _dense(prover)
    blocks = np.logical_or.reduceat(P.radius.max(axis=1) > KINK / 2, cones.start[:-1].astype(np.int64))
    kinked = cones.by_row(blocks) & ~(in_norm & cones.tangential_rows())
    _fix_slopes(prover, kinked, in_norm)
    if not krawczyk.apply_operator(prover, control):
        raise np.linalg.LinAlgError
    if not kinked.any():
        return prover.bound
    Z, response = G.minus(F.scaled(rho[:, None])).rows(kinked), prover.inverse[:, kinked]
    W, drive = Z.times(_Ball.exactly(response)), Z.size() @ prover.bound + UNDERFLOW_BOUND
    owner = cones.by_row(np.arange(len(blocks)))[kinked]
    if in_norm:
        units = rho[kinked] ** -0.5
        if (u := _loop_in_norm(W, drive, units)) is None:
            u = _loop_in_norm(W, drive, _balanced(W.middle, owner, units))
    else:
        u = _loop_by_entries(W, drive, P.radius[np.ix_(kinked, kinked)])
    if u is None and retune:
        own = owner[:, None] == owner
        of_G, of_F = (own @ (own * (side.middle[kinked] @ response) ** 2).sum(axis=1) for side in (G, F))
        better = np.sqrt(of_G / of_F)
        usable = (better > 0) & (better < np.inf) & (np.bincount(owner)[owner] == np.diff(cones.start)[owner])
        rho[kinked] = np.where(usable, better[own.argmax(axis=1)], rho[kinked])
    return None if u is None else (prover.bound + np.abs(response) @ u) * _SAFETY


def _fix_slopes(prover: Prover, kinked: NDArray[np.bool_], in_norm: bool) -> None:
    """Give the kinked rows the exact slopes P₀: their midpoints, or I/2 for the bound in norm."""
    cones, slopes = prover.cones, prover.slopes
    place_in_block = np.arange(len(slopes)) - cones.by_row(cones.start[:-1])
    halves = (place_in_block[:, None] == np.arange(slopes.shape[1])) / 2
    slopes[kinked] = (halves if in_norm else _Ball.of(slopes).middle)[kinked, :, None]


def _loop_by_entries(W: _Ball, drive: Floats, slope_radii: Floats) -> Floats | None:
    loop = W.size() @ slope_radii
    w = 1.01 * np.linalg.solve(np.eye(len(drive)) - loop, drive)
    return slope_radii @ w if (w > 0).all() and ((drive + loop @ w) * _SAFETY < w).all() else None


def _loop_in_norm(W: _Ball, drive: Floats, units: Floats) -> Floats | None:
    """The units are the same along a block, so they commute with P."""
    ratios = units[:, None] / units
    loop = (np.linalg.norm(W.middle * ratios, 2) + np.linalg.norm(W.radius * ratios)) / 2 * _SAFETY
    return (units * drive).sum() / (2 * (1 - loop)) / units if loop < 1 else None


def _balanced(W: Floats, owner: Integers, units: Floats) -> Floats:
    """Units in which each block drives the others as much as they drive it (Osborne, 1960)."""
    coupling, units = W**2 * (owner[:, None] != owner), units.copy()
    for block in np.tile(np.unique(owner), _BALANCING_ITERATIONS).tolist():
        own = owner == block
        driven, driving = (coupling[own] @ units**-2).sum(), (units**2 @ coupling[:, own]).sum()
        if 0 < driving / driven < np.inf:
            units[own] = (driving / driven) ** 0.25
    return units


def _dense(prover: Prover) -> tuple[_Ball, _Ball, _Ball]:
    """The slopes of F, of G and of the projection."""
    enclosure, start, n = prover.enclosure, prover.cones.start.astype(np.int64), len(prover.box)
    jacobian, slopes = np.zeros((2 * n, n, 2)), np.zeros((n, n + prover.slopes.shape[1], 2))
    jacobian[np.arange(2 * n).repeat(np.diff(enclosure.indptr)), enclosure.indices] = enclosure.jacobian
    columns = prover.cones.by_row(start[:-1])[:, None] + np.arange(prover.slopes.shape[1])
    slopes[np.arange(n)[:, None], columns] = prover.slopes
    return _Ball.of(jacobian[:n]), _Ball.of(jacobian[n:]), _Ball.of(slopes[:, :n])
