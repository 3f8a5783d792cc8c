"""What a comparison of formulations answers."""

from pydantic import Field

from gsoccp.schema.answer import Answer, Number, added
from gsoccp.schema.results import Outcome, Result


class Shares(Answer):
    """Fractions, from 0 to 1, of the starts that this formulation ran."""

    solved: float = Field(description="Led to a solution, after refinement.")
    solved_raw: float = Field(description="Ended at a solution, within the tolerance, without refinement.")
    near_raw: float = Field(description="Ended with a residual below 1e-3, without refinement.")
    solutions: list[float] = Field(description="One for each entry of `solutions`.")
    end_points: list[float] = Field(description="One for each entry of `end_points`.")


class SortedMerits(Answer):
    """The final merits in rising order: all of them, or 1,000 at even ranks with the first and the last."""

    rank: list[int] = Field(description="Counted from 1.")
    merit: list[Number]


class ComparedResult(Result):
    shares: Shares
    sorted_merits: SortedMerits


class Profile(Answer):
    """A step curve: from `log2_ratio[k]` on, `share[k]` of the starts were solved within that factor of the best.

    It begins at 0 and has at most 1,000 steps. A start that was not solved has an infinite ratio, and never counts.
    """

    log2_ratio: list[float]
    share: list[float]


class Profiles(Answer):
    """Dolan-Moré performance profiles, each by formulation."""

    starts: int = Field(description="The starts that every formulation ran; the profiles are over these.")
    iterations: dict[str, Profile]
    matvecs: dict[str, Profile]


class CompareResult(Answer):
    outcome: Outcome | None = added("The best of the formulations' outcomes.")
    message: str
    formulations: dict[str, ComparedResult] = Field(description="By canonical name, in the order asked for.")
    profiles: Profiles
