"""What most entries share: a size, and a count of like blocks."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import Field, model_validator

from gsoccp.schema.cones.layout import Layout
from gsoccp.schema.document import Document
from gsoccp.schema.limits import check_limit
from gsoccp.schema.scalars import WHOLE

Positive = Annotated[int, Field(ge=1), WHOLE]


class Repeated(Document):
    dim: Positive = Field(description="The rows of one block.")
    count: Positive = Field(1, description="How many like blocks stand in a row.")

    @property
    def rows(self) -> int:
        return self.dim * self.count

    @model_validator(mode="after")
    def _check_rows(self) -> Self:
        check_limit("max_variables", self.rows, "rows", "count" if self.count > self.dim else "dim")
        return self

    def layout(self) -> Layout:
        return self.one_block().repeated(self.count)

    @abstractmethod
    def one_block(self) -> Layout: ...
