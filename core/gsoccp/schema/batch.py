"""What a batch answers."""

from pydantic import Field

from gsoccp.schema.results import Answer, Result


class BatchResult(Answer):
    """The outcomes of a batch's items, counted."""

    message: str
    total: int = Field(description="The items in the request.")
    solved: int
    not_found: int
    infeasible: int
    not_run: int = Field(description="Items that have no result, because the job still runs or was cut short.")
    solve_seconds: float = Field(description="The workers' time, summed.")


class Item(Answer):
    index: int = Field(description="The item's place in the request, from 0.")
    result: Result
