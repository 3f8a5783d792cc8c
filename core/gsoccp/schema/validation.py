"""What `/validate` answers."""

from pydantic import Field

from gsoccp.cones.entries import Blocks
from gsoccp.schema.options import Options
from gsoccp.schema.results import Answer, Number


class Validation(Answer):
    """How a request was understood."""

    n: int
    variables: list[str] = Field(description="The names given, or x1 to xn.")
    cones: Blocks = Field(description="K as a product of blocks, however it was given.")
    affine: bool = Field(description="Whether both F and G are affine.")
    options: Options = Field(description="The values in force.")
    F: list[Number] | None = Field(description="At the first point of `x0`, if there is one; null where undefined.")
    G: list[Number] | None
