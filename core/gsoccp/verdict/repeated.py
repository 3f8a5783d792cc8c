"""The verdict on one point after another, for a small or loosely judged contact problem whose numbers change in place.

It calls the kernels that `Verifier` and `prove` call, on arrays that are set up once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model
from gsoccp.newton.constants import MAX_RELATIVE_PERTURBATION
from gsoccp.newton.equilibration import equilibrate
from gsoccp.verdict.proof.enclosure import cone_radii, read_rows
from gsoccp.verdict.proof.krawczyk import FAILED, PROVED, new_prover, run_tests
from gsoccp.verdict.residual import Precheck, measure_each
from gsoccp.verdict.rule import FINDING, REGULAR, examine_each
from gsoccp.verdict.verifier import Verifier


def typed(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """The kernel for arguments of exactly these types. Finding them anew would cost more than a small call itself."""
    return kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))


class RepeatedVerifier(Verifier):
    """The caller writes `x`. Under the strict criterion, `radii` are those of its proof once it is accepted."""

    def __init__(self, model: Model, tolerance: float, criterion: str, control: Floats) -> None:
        super().__init__(model, tolerance, criterion)
        points, self._measures, self._findings = np.zeros((2, model.n)), np.empty((2, 3)), np.zeros(1, FINDING)
        self.origin, self.x, self.radii, self._outcome = points[0], points[1], np.zeros(model.n), np.zeros(1, np.int64)
        self._fields, self._norm_at = list(self.precheck), Precheck._fields.index("contact_offset_norm")
        self._measuring = points, self._measures, np.empty((0, 0))
        self._measure = typed(measure_each, self.precheck, *self._measuring)
        maps, scales = model.maps, self.precheck.scales
        work = np.empty(len(maps.linear)), np.empty((2, model.n))
        self._equilibrating = maps, scales.row_blocks, maps.linear, scales.column, scales.block_norm, *work
        if self.strict:
            self._prover, self._given = new_prover(model), np.empty((1, model.n))
            self._status, self._residual = self._findings["status"], self._findings["residual"]
            self._examining = self.workspace, self._given, points[1:], self._findings, MAX_RELATIVE_PERTURBATION
            self._proving = self._prover, points[1:], self.radii[None], self._outcome, control, True
            self._examine, self._prove = typed(examine_each, *self._examining), typed(run_tests, *self._proving)

    def read_matrix(self) -> None:
        self.precheck.point.jacobian[:] = self.model.maps.linear
        equilibrate(*self._equilibrating)
        if self.strict:
            read_rows(self._prover.enclosure, self.model, True)

    def read_friction(self) -> None:
        if self.strict:
            self._prover.cone_radii[:] = cone_radii(self.model)

    def decide_x(self, offset_norm: float) -> tuple[float, float, float, bool] | None:
        """Its residual, Siconos's error, its worst block, and whether 0 solves too. None unless x is accepted."""
        self._fields[self._norm_at], residual = offset_norm, 0.0
        self.precheck = Precheck._make(self._fields)
        if self.strict:
            self._given[0] = self.x
            self._examine(*self._examining)
            residual = self._residual.item()
            if self._status.item() != REGULAR or not self._is_proved():
                return None
        self._measure(self.precheck, *self._measuring)
        (at_origin, _, _), (error, siconos, worst) = self._measures.tolist()
        if not (residual <= self.tolerance and error <= self.tolerance and siconos <= self.tolerance):
            return None
        zero_solves = at_origin <= self.tolerance and (not self.x.any() or self._accepts_origin())
        return residual if self.strict else error, siconos, worst, zero_solves

    def _is_proved(self) -> bool:
        read_rows(self._prover.enclosure, self.model, False)
        self.radii.fill(0.0)
        self._outcome[0] = FAILED
        self._prove(*self._proving)
        return self._outcome.item() == PROVED

    def _accepts_origin(self) -> bool:
        accepted = self.accepts(self.origin)
        self._measure(self.precheck, *self._measuring)  # back to x
        return accepted
