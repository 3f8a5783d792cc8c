"""Tables for a terminal. Text from the problem or a server is never read as markup or sent as an escape."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gsoccp_api.terminal import printable

MOST_ROWS = 20
_GAP = 2


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def number(value: float | None, digits: int = 8) -> str:
    return "undefined" if value is None else f"{value + 0.0:.{digits}g}"


def columns_that_fit(console: Console, lines: Sequence[Sequence[str]]) -> int:
    """How many of the leading columns; at least two."""
    room, count = console.width, 0
    for column in zip(*lines, strict=True):
        if (room := room - max(plain(cell).cell_len for cell in column) - _GAP) < 0:
            break
        count += 1
    return max(count, 2)


def print_table(console: Console, title: str, lines: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    for place, heading in enumerate(lines[0]):
        table.add_column(plain(heading), justify="right" if place else "left", overflow="fold")
    for line in lines[1:]:
        table.add_row(*map(plain, line))
    console.print("", plain(title, "bold"), table, "", sep="\n")


def print_omission(console: Console, shown: int, total: int, what: str, flag: str = "--json") -> None:
    if shown < total:
        console.print(plain(f"The first {shown:,} of {total:,} {what} are shown; {flag} gives them all.", "dim"))
