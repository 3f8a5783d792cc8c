"""The interior point method for friction, which is not monotone.

With De Saxcé's term frozen, the problem is convex and the path cannot jam, but updating the term between steps
converges slowly (Cadoux's fixed point). With the term differentiated, steps are Newton's and may jam. So the Jacobian
takes a share of its derivative, which falls after a short step and rises after a full one. And the gap never falls
below what the term's change still leaves unbalanced: else the path would end at the solution of another problem.
"""

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.methods.sparse.interior import Direction, Path

_SHORT_STEP, _FULL_STEP = 0.3, 0.9


class FrictionPath(Path):
    patience = 25
    _share, _unbalanced = 0.5, 0.0

    def direction(self, target: float, weight: float) -> Direction:
        return super().direction(max(target, min(self.gap, self._unbalanced)) if target else 0.0, weight)

    def advance(self, direction: Direction, length: float) -> bool:
        if length < _SHORT_STEP:
            self._share *= 0.6
        elif length > _FULL_STEP:
            self._share = (1 + self._share) / 2
        return super().advance(direction, length)

    def _on_unit_cones(self) -> tuple[Floats, Floats]:
        values, jacobian = super()._on_unit_cones()
        cones, (s, z) = self.model.cones, self.barrier.point
        normals = cones.start[:-1][cones.contacts()]
        self._unbalanced = float(np.abs(values[normals] - z[normals]) @ s[normals]) / self.degree
        self._coupling = self._share * self._coupling
        return values, jacobian
