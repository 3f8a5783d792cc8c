"""A result as tables for a person. Text from the problem or a server is never read as markup or sent as an escape."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gsoccp.schema.batch import BatchResult, Item
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.results import EndPoint, Result
from gsoccp_api.cli.task import Outcome

_MOST_ROWS = 20
_MOST_END_POINTS = 5
_COLUMN_WIDTH = 16
_STYLES = {"solved": "bold green", "not_found": "bold yellow", "infeasible": "bold red"}


def plain(text: str, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text), style)


def print_outcome(console: Console, outcome: Outcome) -> None:
    if isinstance(outcome.result, BatchResult):
        _print_batch(console, outcome.result, outcome.items)
    elif isinstance(outcome.result, CompareResult):
        _print_comparison(console, outcome.result)
    else:
        _print_result(console, outcome.result)


def _print_result(console: Console, result: Result) -> None:
    console.print(plain(result.outcome.replace("_", " "), _STYLES[result.outcome]), plain(result.message), sep=": ")
    _print_points(console, "Solutions", result.solutions, result.variables, _MOST_ROWS)
    _print_points(console, "End points that are not solutions", result.end_points, result.variables, _MOST_END_POINTS)
    summary = result.summary
    footer = f"Starts: {summary.starts:,}, of which solved: {summary.solved:,}. Time: {summary.solve_seconds:.3g} s."
    console.print(plain(footer, "dim"))


def _print_points(
    console: Console, title: str, points: Sequence[EndPoint], variables: list[str] | None, most: int
) -> None:
    """A row per point if its variables fit across the terminal, else a column per point."""
    if not points:
        return
    n, across = len(points[0].x), max(console.width // _COLUMN_WIDTH - 1, 1)
    names = (variables or [f"x{index + 1}" for index in range(min(n, _MOST_ROWS))])[:_MOST_ROWS]
    shown = points[: most if n <= across else min(across, most)]
    lines = [["", *names, "residual", "hits"]]
    lines += [
        [f"#{place}", *map(_number, point.x[: len(names)]), _number(point.residual, 2), f"{point.hits:,}"]
        for place, point in enumerate(shown, start=1)
    ]
    _print_table(console, title, lines if n <= across else list(zip(*lines, strict=True)))
    _print_omission(console, len(shown), len(points), "points")
    _print_omission(console, len(names), n, "variables")


def _print_batch(console: Console, counts: BatchResult, items: list[Item]) -> None:
    console.print(plain(counts.message))
    lines = [["item", "outcome", "solutions", "first solution"]]
    for item in items[:_MOST_ROWS]:
        solutions = item.result.solutions
        x = solutions[0].x if solutions else []
        first = ", ".join([*map(_number, x[:4]), *(["..."] if len(x) > 4 else [])])
        lines.append([str(item.index), item.result.outcome, str(len(solutions)), first])
    _print_table(console, "Items", lines)
    _print_omission(console, len(lines) - 1, len(items), "items")


def _print_comparison(console: Console, comparison: CompareResult) -> None:
    console.print(plain(comparison.message))
    lines = [["formulation", "solved", "unrefined", "solutions", "iterations", "matvecs"]]
    for name, result in comparison.formulations.items():
        shares = (f"{share:.1%}" for share in (result.shares.solved, result.shares.solved_raw))
        means = (_number(spread.mean, 4) for spread in (result.summary.iterations, result.summary.matvecs))
        lines.append([name, *shares, str(len(result.solutions)), *means])
    _print_table(console, "Shares of the starts, and mean counts", lines)


def _print_table(console: Console, title: str, lines: Sequence[Iterable[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    for place, heading in enumerate(lines[0]):
        table.add_column(plain(heading), justify="right" if place else "left", overflow="fold")
    for line in lines[1:]:
        table.add_row(*map(plain, line))
    console.print("", plain(title, "bold"), table, "", sep="\n")


def _print_omission(console: Console, shown: int, total: int, what: str) -> None:
    if shown < total:
        console.print(plain(f"The first {shown:,} of {total:,} {what} are shown; --json gives them all.", "dim"))


def _number(value: float | None, digits: int = 8) -> str:
    return "undefined" if value is None else f"{value + 0.0:.{digits}g}"
