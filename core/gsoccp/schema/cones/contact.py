"""Frictional contact."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gsoccp.schema.cones.layout import CONTACT, Layout, blocks
from gsoccp.schema.document import Document
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.scalars import WHOLE
from gsoccp.schema.vectors import Vector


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

    def layout(self) -> Layout:
        return blocks(CONTACT, len(self.mu), self.dim, radii=[self.mu])
