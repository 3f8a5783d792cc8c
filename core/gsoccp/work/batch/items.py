"""A stretch of a batch's results as a piece, and their count. Stored jobs depend on the piece's arrays.

`results` holds each item's result as JSON, and `ends` where each ends in it. `outcome` indexes `OUTCOMES`.
`latest`, in a warm-started batch, is the solution that the next item starts from. `parameters`, in a sweep, is a
line of JSON for each item; the first release's pieces lack it.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.schema.batch import BatchResult, Item
from gsoccp.schema.results import Result
from gsoccp.schema.wording import counted
from gsoccp.work.endings import OF_A_BATCH, Ending
from gsoccp.work.piece import Piece

OUTCOMES = ("solved", "not_found", "infeasible")

_FULL_PIECE_BYTES = 4 * 2**20


class ItemStretch:
    """The results of consecutive items, on their way into a piece."""

    def __init__(self, first: int) -> None:
        self._first, self._seconds, self._text = first, 0.0, bytearray()
        self._ends: list[int] = []
        self._outcomes: list[int] = []
        self._parameters: list[str] = []

    def add(self, result: Result, parameters: dict[str, float] | None = None) -> None:
        if parameters is not None:
            self._parameters.append(json.dumps(parameters, separators=(",", ":")))
        self._text += result.__pydantic_serializer__.to_json(result)
        self._ends.append(len(self._text))
        self._outcomes.append(OUTCOMES.index(result.outcome))
        self._seconds += result.summary.solve_seconds

    @property
    def full(self) -> bool:
        return len(self._text) >= _FULL_PIECE_BYTES

    def piece(self, latest: Floats | None) -> Piece:
        arrays: dict[str, Any] = {
            "results": np.frombuffer(self._text, np.uint8),
            "ends": np.array(self._ends, np.int64),
            "outcome": np.array(self._outcomes, np.uint8),
        }
        if self._parameters:
            arrays["parameters"] = np.frombuffer("\n".join(self._parameters).encode(), np.uint8)
        if latest is not None:
            arrays["latest"] = latest
        return Piece(self._first, len(self._ends), False, self._seconds, arrays)


def read_items(piece: Piece, first: int, last: int) -> list[Item]:
    """The piece's items among those from `first` to `last - 1`."""
    return [Item.model_validate_json(text) for text in item_texts(piece, first, last)]


def item_texts(piece: Piece, first: int, last: int) -> Iterator[bytes]:
    """The same as JSON, spliced from the stored text."""
    text, bounds = piece.arrays["results"], [0, *piece.arrays["ends"].tolist()]
    sets = piece.arrays["parameters"].tobytes().split(b"\n") if "parameters" in piece.arrays else None
    for row in range(max(first - piece.first, 0), min(last - piece.first, piece.count)):
        fields = piece.first + row, text[bounds[row] : bounds[row + 1]].tobytes(), sets[row] if sets else b"null"
        yield b'{"index":%d,"result":%b,"parameters":%b}' % fields


class ItemTally:
    def __init__(self, total: int, note: str = "") -> None:
        self._total, self._note, self._seconds = total, note, 0.0
        self._counts = np.zeros(len(OUTCOMES), np.int64)

    def add(self, piece: Piece, control: Floats | None = None) -> None:
        self._counts += np.bincount(piece.arrays["outcome"], minlength=len(OUTCOMES))
        self._seconds += piece.seconds

    def result(self, ending: Ending, control: Floats | None = None) -> BatchResult:
        solved, not_found, infeasible = self._counts.tolist()
        sentences = f"Solved {solved:,} of {counted(self._total, 'item')}.", OF_A_BATCH[ending], self._note
        return BatchResult(
            message=" ".join(filter(None, sentences)),
            total=self._total,
            solved=solved,
            not_found=not_found,
            infeasible=infeasible,
            not_run=self._total - solved - not_found - infeasible,
            solve_seconds=self._seconds,
        )
