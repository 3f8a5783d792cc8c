"""Runs as CSV. Every cell is a number or one of our own words, so a spreadsheet finds no formula in it."""

import csv
import io
from collections.abc import Iterable

from gsoccp.schema.results import Run

_COLUMNS = [name for name in Run.model_fields if name not in ("x0", "x")]


def header(first: Run | None) -> str:
    """The first run tells whether points were kept, and their size."""
    places = range(1, len(first.x or ()) + 1) if first else ()
    return _lines([[*_COLUMNS, *(f"{point}_{place}" for point in ("x0", "x") for place in places)]])


def rows(runs: Iterable[Run]) -> str:
    return _lines([*(_cell(getattr(run, name)) for name in _COLUMNS), *(run.x0 or ()), *(run.x or ())] for run in runs)


def _cell(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


def _lines(table: Iterable[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(table)
    return text.getvalue()
