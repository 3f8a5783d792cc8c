"""Runs as CSV. Every cell is a number or one of our own words, so none needs quotes, and none is a formula."""

from collections.abc import Iterable

from gsoccp.schema.results import Run

_COLUMNS = [name for name in Run.model_fields if name not in ("x0", "x", "formulation")]


def header(first: Run | None) -> str:
    """The first run tells whether points were kept, their size, and whether it belongs to a comparison."""
    places = range(1, len(first.x or ()) + 1) if first else ()
    points = (f"{point}_{place}" for point in ("x0", "x") for place in places)
    return _line([*_COLUMNS, *points, *(["formulation"] if first and first.formulation else [])])


def rows(runs: Iterable[Run]) -> str:
    return "".join(map(_row, runs))


def _row(run: Run) -> str:
    cells = (str(cell).lower() if type(cell := getattr(run, name)) is bool else cell for name in _COLUMNS)
    return _line([*cells, *(run.x0 or ()), *(run.x or ()), *([run.formulation] if run.formulation else [])])


def _line(cells: list[object]) -> str:
    return ",".join(["" if cell is None else str(cell) for cell in cells]) + "\r\n"
