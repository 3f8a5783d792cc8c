"""The records of an .nl file, as text or as bytes. Both forms hold the same keys, whole numbers and doubles."""

import io
import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from gsoccp.formats.lines import at_line
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.wording import quote, shorten

_CUT_SHORT = "the file is cut short"


class Cursor(ABC):
    """A layout has a letter for each field: `i` and `h` whole numbers, `d` a double, `o` an operator, `w` a word."""

    comment = ""  # what the latest key's line says after `#`

    @property
    @abstractmethod
    def place(self) -> str: ...

    @abstractmethod
    def key(self) -> str:
        """The character that opens the next record, or "" at the end of the file."""

    @abstractmethod
    def fields(self, layout: str) -> Any:
        """What follows the key."""

    @abstractmethod
    def record(self, layout: str) -> Any:
        """The next record, which has no key."""

    def fault(self, cause: str) -> InvalidInput:
        return InvalidInput(cause, self.place)

    def unexpected(self, key: str, wanted: str) -> InvalidInput:
        return self.fault(f"expected {wanted}, got {quote(key)}" if key else f"{_CUT_SHORT}: {wanted} should follow")

    def index(self, value: int, count: int, what: str) -> int:
        if not 0 <= value < count:
            raise self.fault(f"there is no {what} {value}: the header announces {count:,}")
        return value

    def count(self, value: int, least: int = 0) -> int:
        if value < least:
            raise self.fault(f"expected a count of at least {least}, got {value}")
        return value

    def finite(self, value: float) -> float:
        if not math.isfinite(value):
            raise self.fault(f"expected a finite number, got {value}")
        return value


_CONVERTERS: dict[str, Callable[[bytes], Any]] = {
    **dict.fromkeys("iho", int),
    "d": float,
    "w": lambda word: word.decode(errors="replace"),
}


class TextCursor(Cursor):
    def __init__(self, data: bytes) -> None:
        self._stream, self._line, self._rest = io.BytesIO(data), 0, b""

    @property
    def place(self) -> str:
        return at_line(self._line)

    @property
    def offset(self) -> int:
        return self._stream.tell()

    def line(self) -> bytes:
        """The next line that holds more than a comment, without it; empty at the end of the file."""
        for line in self._stream:
            self._line += 1
            text, mark, comment = line.partition(b"#")
            self.comment = comment.decode(errors="replace").strip() if mark else ""
            if text := text.strip():
                # As in AMPL's own reader. It is the only sign of a file that was cut within its last number.
                if not mark and not line.endswith(b"\n"):
                    raise self.fault(f"{_CUT_SHORT}: its last line has no line break; if it is whole, add one")
                return text
        return b""

    def key(self) -> str:
        line = self.line()
        self._rest = line[1:]
        return chr(line[0]) if line else ""

    def fields(self, layout: str) -> Any:
        words = self._rest.split()
        try:
            if len(words) == len(layout) and ("w" in layout or b"_" not in self._rest):
                return [_CONVERTERS[kind](word) for kind, word in zip(layout, words, strict=True)]
        except ValueError:
            pass
        wanted = ", ".join({"d": "a number", "w": "a name"}.get(kind, "a whole number") for kind in layout)
        raise self.fault(f"expected {wanted or 'nothing more'}, got {quote(self._rest.decode(errors='replace'))}")

    def record(self, layout: str) -> Any:
        if not (line := self.line()):
            raise self.fault(_CUT_SHORT)
        self._rest = line
        return self.fields(layout)


class BinaryCursor(Cursor):
    def __init__(self, data: bytes, offset: int, byte_order: str, operator: str) -> None:
        """`operator` is the layout of an operator's number."""
        self._data, self._offset, self._order, self._operator = data, offset, byte_order, operator

    @property
    def place(self) -> str:
        return f"file, byte {self._offset:,}"

    def key(self) -> str:
        if self._offset == len(self._data):
            return ""
        self._offset += 1
        return chr(self._data[self._offset - 1])

    def fields(self, layout: str) -> Any:
        if layout.endswith("w"):
            *values, length = self.fields(layout[:-1] + "i")
            return [*values, shorten(self.fields(f"{self.count(length)}s")[0].decode(errors="replace"))]
        layout = self._order + layout.replace("o", self._operator)
        try:
            values = struct.unpack_from(layout, self._data, self._offset)
        except struct.error:
            raise self.fault(_CUT_SHORT) from None
        self._offset += struct.calcsize(layout)
        return values

    def record(self, layout: str) -> Any:
        return self.fields(layout)
