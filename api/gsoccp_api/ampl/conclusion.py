"""From results to what a modelling tool is told. For a program, a solved system need not be an optimum."""

from typing import Any

from gsoccp.formats.nl import NlModel
from gsoccp.formats.nl.program import without_objective
from gsoccp.schema.results import Result, Solution
from gsoccp_api.ampl.sol import Answer, Status
from gsoccp_api.ampl.solvers import Solver

_NO_OPTIMUM = "second-order condition fails"
_UNBOUNDED = "The constraints can hold, but the optimality conditions cannot: the objective has no bound."
_UNDECIDED = "The optimality conditions cannot hold: the program is infeasible or unbounded."
# Starts from which to look for an optimum, when the file's own start leads to a saddle or to the opposite extreme.
_MORE_STARTS = 20


def conclude(model: NlModel, solver: Solver, options: dict[str, Any]) -> Answer:
    result = solver.solve(options)
    if model.multipliers is not None and result.outcome == "infeasible":
        return _without_optimum(model, solver, options)
    if _NO_OPTIMUM in result.message:
        result = _best_of_more(model, solver, options, result)
    lines = [f"{result.outcome.replace('_', ' ')}. {result.message}", *(w.message for w in result.warnings)]
    point = _best(model, result) if result.solutions else next(iter(result.end_points), None)
    if point is None or None in (x := point.x[: model.header.variables]):
        return Answer(_status(result), lines)
    if isinstance(point, Solution) and point.objective is not None:
        lines.insert(1, f"objective {point.objective:.15g}")
    duals = model.duals(point.values or {}) if result.solutions else []
    return Answer(_status(result), lines, [value or 0.0 for value in x], duals)


def _status(result: Result) -> Status:
    if result.outcome == "solved":
        return Status.NOT_OPTIMAL if _NO_OPTIMUM in result.message else Status.SOLVED
    if result.outcome == "infeasible":
        return Status.INFEASIBLE
    return Status.TIME_LIMIT if result.summary.stop_reasons.get("time_limit") else Status.NOT_FOUND


def _best(model: NlModel, result: Result) -> Solution:
    sign = -1 if model.maximises else 1
    return min(result.solutions, key=lambda solution: sign * (solution.objective or 0.0))


def _best_of_more(model: NlModel, solver: Solver, options: dict[str, Any], result: Result) -> Result:
    """The best stationary point is solved again alone, so that the message speaks of it and no other."""
    if len(result.solutions) == 1 and "stop" not in options:
        more = solver.solve({"starts": _MORE_STARTS, **options, "stop": "all_starts"})
        result = more if more.solutions else result
    if len(result.solutions) == 1:
        return result
    alone = solver.solve({**options, "x0": _best(model, result).x, "starts": 1, "stop": "first_solution"})
    return alone if alone.solutions else result


def _without_optimum(model: NlModel, solver: Solver, options: dict[str, Any]) -> Answer:
    limits: dict[str, Any] = {name: options[name] for name in ("time_limit", "tolerance") if name in options}
    feasibility = solver.solve_other(without_objective(model.problem), {**limits, "stop": "first_solution"})
    if feasibility.outcome == "infeasible":
        return Answer(Status.INFEASIBLE, ["infeasible. It is proved that the constraints cannot all hold."])
    if feasibility.outcome == "solved":
        return Answer(Status.UNBOUNDED, [f"unbounded. {_UNBOUNDED}"])
    return Answer(Status.NOT_FOUND, [f"not found. {_UNDECIDED}"])
