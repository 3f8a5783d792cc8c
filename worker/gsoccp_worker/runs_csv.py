"""Runs as CSV. Every cell is a number or one of our own words, so none needs quotes, and none is a formula."""

from collections.abc import Iterable, Iterator

from gsoccp.schema.results import Run

_COLUMNS = [name for name in Run.model_fields if name not in ("x0", "x", "formulation")]


def header(kind: str, n: int) -> bytes:
    """`n` is 0 if the points were not kept. A comparison's last column is the formulation."""
    points = (f"{point}_{place}" for point in ("x0", "x") for place in range(1, n + 1))
    return _line([*_COLUMNS, *points, *(["formulation"] if kind == "compare" else [])])


def rows(kind: str, runs: Iterable[Run]) -> Iterator[bytes]:
    for run in runs:
        cells = (str(cell).lower() if type(cell := getattr(run, name)) is bool else cell for name in _COLUMNS)
        yield _line([*cells, *(run.x0 or ()), *(run.x or ()), *([run.formulation] if kind == "compare" else [])])


def _line(cells: list[object]) -> bytes:
    return ",".join(["" if cell is None else str(cell) for cell in cells]).encode() + b"\r\n"
