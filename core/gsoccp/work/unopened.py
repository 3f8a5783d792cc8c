"""The answer of a job that was stopped before any unit had ended, made without reading its problem."""

from gsoccp.schema.batch import BatchResult
from gsoccp.schema.results import Result
from gsoccp.work.batch.items import ItemTally
from gsoccp.work.endings import OF_A_SOLVE, Ending
from gsoccp.work.tally import Tally


def unopened_solve(ending: Ending) -> Result:
    return Result(
        outcome="not_found",
        message=f"No start had ended; a solution may exist. {OF_A_SOLVE[ending]} Try a longer `time_limit`.",
        variables=None,
        certificate=None,
        solutions=[],
        end_points=[],
        more_solutions=False,
        more_end_points=False,
        zero_is_solution=None,
        summary=Tally().summary(0),
    )


def unopened_batch(total: int, ending: Ending) -> BatchResult:
    return ItemTally(total).result(ending)
