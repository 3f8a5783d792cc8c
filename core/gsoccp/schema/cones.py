"""The blocks that K is a product of. A new kind is one class and one entry in `_TYPES`."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gsoccp.arrays import Floats
from gsoccp.errors import InvalidInput
from gsoccp.limits import check_limit
from gsoccp.schema.document import Document, read_tagged
from gsoccp.schema.scalars import WHOLE
from gsoccp.schema.vectors import Vector, check_length, read_each, to_vector, written_as

Positive = Annotated[int, Field(ge=1), WHOLE]


class _Repeated(Document):
    dim: Positive = Field(description="The rows of one block.")
    count: Positive = Field(1, description="How many like blocks stand in a row.")

    @property
    def rows(self) -> int:
        return self.dim * self.count

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        check_limit("max_variables", self.rows, "rows", "count" if self.count > self.dim else "dim")
        return self


class Soc(_Repeated):
    """G lies in the cone {v : v_1 ≥ ‖(a_j v_j)‖}, and F in its dual."""

    type: Literal["soc"]
    weights: Vector | None = Field(None, description="a_2 to a_dim. Default: ones.")

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.weights is not None:
            check_weights(self.weights, self.dim)
        return self


def check_weights(weights: Floats, dim: int) -> None:
    check_length(weights, dim - 1, f"a cone of {dim:,} rows, whose first row has no weight,", "weights")


class Nonneg(_Repeated):
    """G ≥ 0 and F ≥ 0."""

    type: Literal["nonneg"]


class Free(_Repeated):
    """G is anything, and F = 0."""

    type: Literal["free"]


class Zero(_Repeated):
    """G = 0, and F is anything."""

    type: Literal["zero"]


def _to_bound(value: Any) -> Floats:
    try:
        return to_vector(value, infinite=True)
    except InvalidInput as error:
        raise InvalidInput(f'{error.cause}; for no bound write "inf" or "-inf"', error.field) from None


def _write_bound(bound: Floats) -> Any:
    written = [value if math.isfinite(value) else str(value) for value in bound.tolist()]
    return written[0] if len(written) == 1 else written


_Extended = float | Literal["inf", "-inf"]
Bound = Annotated[Floats, written_as(_Extended | list[_Extended], _to_bound, _write_bound)]


class Box(_Repeated):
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

    def bounds(self) -> tuple[Floats, Floats]:
        """Each has `dim` entries."""
        lower, upper = self._given_bounds()
        return np.full(self.dim, lower), np.full(self.dim, upper)


class Coulomb(Document):
    """Frictional contacts, normal first: G is the force, ‖g_T‖ ≤ μ g_N, and F the relative velocity."""

    hints: ClassVar = {"count": "a `coulomb` entry stands for one contact per `mu`, so repeat the value there"}

    type: Literal["coulomb"]
    dim: Annotated[Literal[2, 3], WHOLE]
    mu: Vector = Field(description="The friction coefficients, one per contact.")

    @model_validator(mode="after")
    def _check_friction(self) -> Self:
        if len(self.mu) == 0:
            raise InvalidInput("is required, and cannot be empty", "mu")
        if (negative := self.mu < 0).any():
            raise InvalidInput("a friction coefficient cannot be negative", f"mu[{negative.argmax()}]")
        return self

    @property
    def rows(self) -> int:
        return self.dim * len(self.mu)


Block = Soc | Nonneg | Free | Zero | Box | Coulomb
_TYPES: dict[str, type[Block]] = {
    "soc": Soc,
    "nonneg": Nonneg,
    "free": Free,
    "zero": Zero,
    "box": Box,
    "coulomb": Coulomb,
}


def _to_blocks(value: Any) -> list[Block]:
    entries = value if isinstance(value, list | tuple) else [value]
    check_limit("max_variables", len(entries), "blocks")
    return read_each(entries, lambda entry: read_tagged(_TYPES, "type", entry))


Blocks = Annotated[list[Block], written_as(list[Annotated[Block, Field(discriminator="type")]], _to_blocks, list)]
