"""The second-order cone, weighted or rotated."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gsoccp.compiled.arrays import Floats
from gsoccp.schema.cones.layout import INTERVAL, SECOND_ORDER, Layout, blocks, join
from gsoccp.schema.cones.repeated import Repeated
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.formulas import FormulaVector
from gsoccp.schema.vectors import check_length


class Soc(Repeated):
    """G lies in the cone {v : v_1 ≥ ‖(a_j v_j)‖}, and F in its dual."""

    type: Literal["soc"]
    weights: FormulaVector | None = Field(None, description="a_2 to a_dim. Default: ones.")

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.weights is not None:
            check_weights(self.weights, self.dim)
        return self

    def one_block(self) -> Layout:
        """The rows of zero weight are free, and move behind the cone that the others form."""
        if self.weights is None:
            return _unit_cone(self.dim)
        weights = np.abs(np.append(1.0, self.weights))
        inside, free = np.flatnonzero(weights), np.flatnonzero(weights == 0)
        cone = _unit_cone(len(inside))._replace(weights=weights[inside])
        return join([cone, blocks(INTERVAL, len(free), 1, -np.inf)])._replace(user_rows=np.append(inside, free))


class Rotated(Repeated):
    """2·g₁·g₂ ≥ g₃² + … with g₁, g₂ ≥ 0, and F in the same cone."""

    type: Literal["rotated", "rsoc"]

    @model_validator(mode="after")
    def _check_dim(self) -> Self:
        if self.dim < 2:
            raise InvalidInput("a rotated cone has at least 2 rows", "dim")
        self.type = "rotated"
        return self

    def one_block(self) -> Layout:
        return blocks(INTERVAL, 2, 1) if self.dim == 2 else _unit_cone(self.dim)._replace(rotated=np.ones(1, bool))


def _unit_cone(dim: int) -> Layout:
    return blocks(SECOND_ORDER, 1, dim, radii=[1.0]) if dim > 1 else blocks(INTERVAL, 1, 1)


def check_weights(weights: Floats, dim: int) -> None:
    check_length(weights, dim - 1, f"a cone of {dim:,} rows, whose first row has no weight,", "weights")
