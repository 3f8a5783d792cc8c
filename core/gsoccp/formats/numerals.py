"""Numbers as spreadsheets write them in any country. The whole table decides what its commas and points mean."""

import math
import re
from collections.abc import Iterable

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.formats.lines import at_line
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.wording import quote

_GAPS = " '’\xa0\u202f\u2009"
_MINUSES = "−–"


def _spelling(mark: str, grouping: str) -> str:
    whole = rf"(?:[0-9]++|[1-9][0-9]{{0,2}}(?:[{grouping}{_GAPS}][0-9]{{3}})++)"
    return rf"[-+{_MINUSES}]?(?:{whole}(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)(?:[eEdD][-+{_MINUSES}]?[0-9]++)?"


_SPELLINGS = {".": re.compile(_spelling(".", ",")), ",": re.compile(_spelling(",", "."))}
_EITHER = re.compile("|".join(spelling.pattern for spelling in _SPELLINGS.values()))
_COMMON = {**dict.fromkeys(_GAPS), **dict.fromkeys(_MINUSES, "-"), "d": "e", "D": "e"}
_TO_PLAIN = {".": str.maketrans(_COMMON | {",": None}), ",": str.maketrans(_COMMON | {".": None, ",": "."})}


def is_numeral(cell: str) -> bool:
    return _EITHER.fullmatch(cell) is not None


class Numerals:
    def __init__(self, separator: str, rows: Iterable[tuple[int, list[str]]]) -> None:
        """`rows` are each line's number and cells. The first cell that has only one reading settles the mark."""
        self._mark, doubtful = ".", None
        for line, cells in rows:
            for cell in cells:
                if "." in cell or "," in cell:
                    marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
                    if len(marks) == 1:
                        self._mark = marks[0]
                        return
                    # Only where semicolons separate is a point commonly written for thousands.
                    if marks and not doubtful and ("," in cell or separator == ";"):
                        doubtful = line, cell
        if doubtful:
            line, cell = doubtful
            cause = f"in {quote(cell)} the mark may stand for decimals or for thousands"
            raise InvalidInput(f"{cause}: write {cell}0 for the first, or leave it out for the second", at_line(line))

    def read(self, line: int, cells: list[str]) -> Floats:
        spelling, plain, values = _SPELLINGS[self._mark], _TO_PLAIN[self._mark], []
        for cell in cells:
            if not spelling.fullmatch(cell):
                other = f", where others have {quote(self._mark)} as their decimal mark" if is_numeral(cell) else ""
                raise InvalidInput(f"expected a number, got {quote(cell) if cell else 'nothing'}{other}", at_line(line))
            values.append(value := float(cell.translate(plain)))
            if math.isinf(value):
                raise InvalidInput(f"{quote(cell)} overflows double precision", at_line(line))
        return np.array(values)
