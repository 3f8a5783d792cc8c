"""`auto` beside SciPy's `least_squares` on the natural residual, from the same starts.

python -m benchmarks.literature FILE.json... [--starts 200]

A file lists cases with a `name` and a `problem`; those with an `outcome` have no solution and are left out. SciPy gets
our compiled F and G with their exact Jacobians, and its starts are first moved to where they are defined. Its end
point counts if `check` accepts it at 1e-6; ours must pass at 1e-8. The time per solution is the whole time over the
starts that solved. Ours is the whole `solve` call, reading the problem included.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import math
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from scipy.optimize import least_squares

import gsoccp
from gsoccp.compiled.arrays import Floats
from gsoccp.model.compile import compile_problem
from gsoccp.model.domain import move_into_domain, variable_bounds
from gsoccp.model.maps import linearize, new_point
from gsoccp.model.model import Model
from gsoccp.schema.reading import read
from gsoccp.verdict.verifier import Verifier
from gsoccp.warmup import warm_up
from gsoccp.work.starts import Starts

PEER_TOLERANCE = 1e-6


class NaturalResidual:
    """G - Π(G - F) and its Jacobian, for intervals and second-order cones."""

    def __init__(self, model: Model) -> None:
        self._maps, self._point, self._n, cones = model.maps, new_point(model.maps), model.n, model.cones
        self._rows = np.arange(2 * model.n).repeat(np.diff(model.maps.indptr))
        is_cone = cones.self_dual() & (np.diff(cones.start) > 1)
        self._cones = [slice(*cones.start[block : block + 2]) for block in np.flatnonzero(is_cone)]
        self._lower, self._upper = np.where(cones.by_row(is_cone), [[-np.inf], [np.inf]], cones.row_bounds())

    def __call__(self, x: Floats) -> Floats:
        linearize(self._maps, x, self._point)
        F, G = self._point.values.reshape(2, -1)
        z = np.clip(G - F, self._lower, self._upper)
        for rows in self._cones:
            head, norm = z[rows.start], np.linalg.norm(z[rows][1:])
            if norm > head:
                z[rows] *= max(head + norm, 0) / (2 * norm) if norm else 0
                z[rows.start] = max(head + norm, 0) / 2
        return G - z

    def jacobian(self, x: Floats) -> Floats:
        linearize(self._maps, x, self._point)
        J = np.zeros((2 * self._n, self._n))
        J[self._rows, self._maps.indices] = self._point.jacobian
        z = self._point.values[self._n :] - self._point.values[: self._n]
        slope = np.diag(1.0 * ((self._lower < z) & (z < self._upper)))
        for rows in self._cones:
            slope[rows, rows] = _projection_slope(z[rows])
        return J[self._n :] - slope @ (J[self._n :] - J[: self._n])


def _projection_slope(z: Floats) -> Floats:
    norm = np.linalg.norm(z[1:])
    if norm <= abs(z[0]):
        return np.eye(len(z)) * (z[0] > 0)
    axis, ratio = z[1:] / norm, z[0] / norm
    slope = np.empty((len(z), len(z)))
    slope[0, 0], slope[0, 1:], slope[1:, 0] = 1, axis, axis
    slope[1:, 1:] = (1 + ratio) * np.eye(len(axis)) - ratio * np.outer(axis, axis)
    return slope / 2


def run_peer(model: Model, starts: Floats) -> tuple[int, float]:
    residual, bounds = NaturalResidual(model), variable_bounds(model.maps, model.cones)
    for x in starts:
        move_into_domain(model.maps, bounds, x, new_point(model.maps), np.empty(model.n))
    began = time.perf_counter()
    for x in starts:
        try:
            x[:] = least_squares(residual, x, residual.jacobian, xtol=1e-14, ftol=1e-14, gtol=1e-14).x
        except (ValueError, np.linalg.LinAlgError):
            x[:] = math.nan
    seconds, verifier = time.perf_counter() - began, Verifier(model, PEER_TOLERANCE)
    return int(verifier.passes(verifier.measures(starts)).sum()), seconds


def run_ours(problem: dict[str, Any], starts: int) -> tuple[int, float]:
    began = time.perf_counter()
    return gsoccp.solve(problem, {"starts": starts}).summary.solved, time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--starts", type=int, default=200)
    arguments = parser.parse_args()
    warm_up(print)
    table = Table("Problem", "n", "We solved", "SciPy solved", "Our µs", "SciPy µs", "Gain", box=None)
    gains, lower = [], 0
    for case in (case for file in arguments.files for case in json.loads(file.read_text()) if "outcome" not in case):
        model = compile_problem(read(gsoccp.Problem, case["problem"]))
        options = read(gsoccp.Options, {"starts": arguments.starts}).resolved(model.n, False)
        with np.errstate(all="ignore"):
            theirs = run_peer(model, Starts(model, options).plan(0, arguments.starts)[0])
        ours = min(run_ours(case["problem"], arguments.starts) for _ in range(2))
        each = [1e6 * seconds / max(solved, 1) for solved, seconds in (ours, theirs)]
        gains.append(each[1] / each[0])
        lower += ours[0] < theirs[0]
        shares = (f"{solved / arguments.starts:.1%}" for solved, _ in (ours, theirs))
        table.add_row(case["name"], str(model.n), *shares, *(f"{value:,.0f}" for value in each), f"{gains[-1]:,.0f}×")
    Console(width=120).print(table)
    print(f"Gain per solution, geometric mean: {statistics.geometric_mean(gains):.0f}×. Lower shares: {lower}.")


if __name__ == "__main__":
    main()
