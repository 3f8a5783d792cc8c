"""Section 4 of the paper, applied to one end point: why it is, or is not, a solution."""

from typing import Literal

from pydantic import Field

from gsoccp.schema.answer import Answer, Number

Definiteness = Literal[
    "positive_definite",
    "positive_semidefinite",
    "indefinite",
    "negative_semidefinite",
    "negative_definite",
    "singular_jacobian",
]
TheoremCase = Literal["a", "b", "c_i", "c_ii", "none"]


class TheoremMatrix(Answer):
    """H_f or H_g. With `singular_jacobian` it does not exist, and the other fields are null."""

    definiteness: Definiteness = Field(description="Of the symmetric part.")
    eigenvalues: list[Number] | None = Field(description="Of the symmetric part, in rising order.")
    matrix: list[list[Number]] | None = Field(description="A list of rows; null too for n > 10.")


class TheoremOne(Answer):
    """The paper's sufficient conditions for a stationary point of formulation (4) to be a solution."""

    H_f: TheoremMatrix = Field(description="F'(G')⁻¹ − λA.")
    H_g: TheoremMatrix = Field(description="G'(F')⁻¹ − ξĀ.")
    case: TheoremCase = Field(
        description="`a`: r = 1 and H_f is positive definite. `b`: r = 0 and H_g is. `c_i`: 0 < r < 1 and either is. "
        "`c_ii`: 0 < r < 1 and the merit falls along `descent`. `none`: the theorem says nothing here."
    )
    descent: list[Number] | None = Field(description="For `c_ii`: a direction in x that was checked to descend.")
    descent_r: Number = Field(description="The r, 0 or 1, at which `descent` descends.")


class Term(Answer):
    name: str = Field(description="`l1` to `l8`; `zero` for the rows of a `zero` block.")
    meaning: str
    values: list[Number] = Field(description="One per cone; for l1 and l8, one per row.")
    norm: Number
    blocking: bool = Field(description="Whether this term keeps the point from being a solution.")


class RankCondition(Answer):
    """With l1 = 0, a stationary point at this λ is a solution if these gradients are linearly independent."""

    applies: bool = Field(description="Whether λ is at this bound, in every cone.")
    rank: int
    required: int
    independent: bool


class TwoInOneTerms(Answer):
    """The terms whose squares make up formulation (9), on F and G scaled to unit weights."""

    terms: list[Term]
    at_lambda_0: RankCondition = Field(description="On the gradients of all of F.")
    at_lambda_1: RankCondition = Field(description="On the gradients of the rows of G that lie in a cone.")


class Diagnostics(Answer):
    explanation: str = Field(description="What the figures below say, in a few sentences.")
    auxiliary: dict[str, list[Number]] = Field(description="Each auxiliary variable, one value per cone that has it.")
    projected_gradient: Number = Field(description="The norm of the merit's projected gradient.")
    stationary: bool = Field(description="Whether that is small. Section 4 speaks only of stationary points.")
    theorem_1: TheoremOne | None = Field(description="For `convex_combination`.")
    two_in_one: TwoInOneTerms | None = Field(description="For `two_in_one` and `two_in_one_constrained`.")
