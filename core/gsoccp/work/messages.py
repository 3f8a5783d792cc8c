"""A result in a few sentences: what was found, and after a failure what to try."""

from typing import NamedTuple

from gsoccp.model.model import Model
from gsoccp.schema.options import Options
from gsoccp.schema.results import EndPoint, Result
from gsoccp.schema.wording import counted
from gsoccp.work.endings import OF_A_SOLVE, Ending

_NEARLY_SOLVED = 1e-4


class Circumstances(NamedTuple):
    ending: Ending
    hurried: bool  # the merge was stopped before it had listed everything
    out_of_room: bool  # the limit on listed values cut the list of solutions
    overruled: bool  # an earlier release ended the search at an answer that does not hold


def explain(result: Result, model: Model, options: Options, circumstances: Circumstances) -> str:
    ending = circumstances.ending
    if result.outcome == "infeasible":
        sentences = ["No x has G(x) in the cone and F(x) in its dual: `certificate` holds the checked proof."]
    elif result.outcome == "solved":
        sentences = _success(result, circumstances)
    else:
        sentences = _failure(result, options, ending)
    if circumstances.overruled:
        sentences.append("An earlier release stopped here at an answer that does not hold: submit the job again.")
    if circumstances.hurried:
        sentences.append("Listing the points was cut short too: lower `max_solutions` or `starts`.")
    return " ".join(filter(None, [*sentences, OF_A_SOLVE[ending], *model.provenance.notes]))


def _success(result: Result, circumstances: Circumstances) -> list[str]:
    summary, found = result.summary, counted(len(result.solutions), "solution")
    reached = f"{summary.solved:,} of {counted(summary.starts, 'start')} reached one"
    sentences = [f"Found {'more than ' if result.more_solutions else ''}{found}; {reached}."]
    if any(solution.isolated is False for solution in result.solutions):
        sentences.append("Those marked `isolated: false` have other solutions next to them.")
    if circumstances.out_of_room:
        limit = "the limit on n × listed points (GSOCCP_MAX_LISTED_VALUES)"
        sentences.append(f"No more fit {limit}: lower `max_solutions` to {len(result.solutions):,} or less.")
    elif result.more_solutions and not circumstances.hurried:
        sentences.append("Raise `max_solutions` to list more.")
    return sentences


def _failure(result: Result, options: Options, ending: Ending) -> list[str]:
    sentences = [f"No solution was found from {counted(result.summary.starts, 'start')}; one may still exist."]
    best = result.end_points[0] if result.end_points else None
    if best is not None and best.residual is not None:
        sentences.append(f"The best point, the first of `end_points`, has residual {best.residual:.2g}")
        sentences[-1] += f", worst in {best.worst_block}."
    if ending in ("complete", "time_limit"):
        sentences.append(f"Try {_advice(result, best, options, ending)}.")
    return sentences


def _advice(result: Result, best: EndPoint | None, options: Options, ending: Ending) -> str:
    if result.zero_is_solution:
        return "`x0` = 0: it is a solution, though no start reached it"
    if ending == "time_limit":
        return "a longer `time_limit`, with the best point so far as `x0`"
    if best is None or best.residual is None:
        return "an `x0` or a `start_box` where F and G are defined: they were not at any start"
    if options.formulation != "auto":
        return "the formulation `auto`, which does not stop at a stationary point"
    if "iteration_limit" in result.summary.stop_reasons:
        return "a larger `max_iterations`"
    if best.residual < _NEARLY_SOLVED:
        return "a looser `tolerance`, if that point's `violations` are small enough for you"
    return "an `x0` near the answer you expect, another `start_box` or more `starts`, and check that block's signs"
