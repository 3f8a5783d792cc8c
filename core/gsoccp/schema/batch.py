"""What a batch answers."""

from collections.abc import Iterable

from pydantic import Field

from gsoccp.schema.answer import Answer, added
from gsoccp.schema.results import Result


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
    parameters: dict[str, float] | None = added("In a sweep, the item's value of each parameter that varies.")


class Results(list[Result]):
    """A batch's results in order. The list remembers each one's parameters, for `to_frame`."""

    def __init__(self, items: Iterable[Item] = ()) -> None:
        self._items = list(items)
        super().__init__(item.result for item in self._items)

    def items(self) -> list[Item]:
        known = {id(item.result): item for item in self._items}
        return [known.get(id(result)) or Item(index=index, result=result) for index, result in enumerate(self)]
