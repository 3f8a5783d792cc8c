"""The cones of one row, and bounds on G as in a mixed complementarity problem."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gsoccp.compiled.arrays import Floats
from gsoccp.schema.cones.layout import INTERVAL, Layout, blocks
from gsoccp.schema.cones.repeated import Repeated
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.formulas import to_formulas, write_formulas
from gsoccp.schema.vectors import check_length, written_as


def _to_bound(value: Any) -> Floats:
    try:
        return to_formulas(value, infinite=True)
    except InvalidInput as error:
        raise InvalidInput(f'{error.cause}; for no bound write "inf" or "-inf"', error.field) from None


def _write_bound(bound: Floats) -> Any:
    written = write_formulas(bound)
    return written[0] if len(written) == 1 else written


_Extended = float | str  # "inf", "-inf", or an expression of parameters
Bound = Annotated[Floats, written_as(_Extended | list[_Extended], _to_bound, _write_bound)]


class Nonneg(Repeated):
    """G ≥ 0 and F ≥ 0."""

    type: Literal["nonneg"]

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1)


class Free(Repeated):
    """G is anything, and F = 0."""

    type: Literal["free"]

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1, lower=-math.inf)


class Zero(Repeated):
    """G = 0, and F is anything."""

    type: Literal["zero"]

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1, upper=0.0)


class Box(Repeated):
    """lower ≤ G ≤ upper; F ≥ 0 at the lower bound, F ≤ 0 at the upper, and F = 0 between."""

    type: Literal["box"]
    lower: Bound | None = Field(None, description='One per row, or one for all. Default: "-inf".')
    upper: Bound | None = Field(None, description='One per row, or one for all. Default: "inf".')

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        for field, bound in (("lower", self.lower), ("upper", self.upper)):
            if bound is not None and len(bound) != 1:
                check_length(bound, self.dim, "`dim`", field)
        if self.lower is None and self.upper is None:
            return self
        lower, upper = self._given_bounds()
        if (empty := (lower > upper) | (lower == math.inf) | (upper == -math.inf)).any():
            row = int(empty.argmax())
            cause = f"no number lies between lower {lower[row % len(lower)]:g} and upper {upper[row % len(upper)]:g}"
            raise InvalidInput(cause, f"lower[{row}]" if len(lower) > 1 else "lower")
        return self

    def _given_bounds(self) -> tuple[Floats, Floats]:
        lower = np.array([-math.inf]) if self.lower is None else self.lower
        return lower, np.array([math.inf]) if self.upper is None else self.upper

    def one_block(self) -> Layout:
        return blocks(INTERVAL, self.dim, 1, *self._given_bounds())
