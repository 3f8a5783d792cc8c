"""The parts that error messages share. They never repeat more than a few words of the input."""

import difflib
import itertools
import numbers
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from gsoccp.schema.errors import InvalidInput

_LONGEST_QUOTE = 40
_MOST_COMPARED = 2000
_MOST_LISTED = 16


def shorten(text: str) -> str:
    """The start of a text, with control characters and lone surrogates written as escapes."""
    start = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_LONGEST_QUOTE])
    return start if len(text) <= _LONGEST_QUOTE else f"{start}..."


def quote(text: str) -> str:
    return f"'{shorten(text)}'"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def describe(value: object) -> str:
    """A value as the writer of a JSON document would call it."""
    if value is None:
        return "null"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, str):
        return f"the text {quote(value)}"
    if isinstance(value, int) and value.bit_length() > 64:
        return "a very large number"
    if isinstance(value, numbers.Number):
        return shorten(str(value))
    if isinstance(value, list | tuple):
        return f"a list of {counted(len(value), 'item')}"
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    return "an object" if isinstance(value, Mapping) else f"a {shorten(type(value).__name__)}"


def nearest(name: str, known: Iterable[str]) -> str | None:
    folded = {candidate.lower(): candidate for candidate in itertools.islice(known, _MOST_COMPARED)}
    matches = difflib.get_close_matches(name[:_LONGEST_QUOTE].lower(), folded, n=1)
    return folded[matches[0]] if matches else None


def suggest(name: str, known: Collection[str]) -> str:
    """The end of a message on an unknown name: the nearest known one, or else a short list of them all."""
    if (match := nearest(name, known)) is not None:
        return f"; did you mean {quote(match)}?"
    return f"; known: {', '.join(map(shorten, known))}" if 0 < len(known) <= _MOST_LISTED else ""


def join_path(outer: str, inner: str) -> str:
    return f"{outer}.{inner}" if outer and inner and not inner.startswith("[") else outer + inner


def within(outer: str, error: InvalidInput) -> InvalidInput:
    """The same error, seen from the document that holds the faulty part at `outer`."""
    return type(error)(error.cause, join_path(outer, error.field), error.position)
