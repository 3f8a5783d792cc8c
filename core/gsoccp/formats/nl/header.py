"""The ten lines of text that open every .nl file."""

import re
from typing import NamedTuple

from gsoccp.formats.nl.cursor import BinaryCursor, Cursor, TextCursor
from gsoccp.schema.limits import check_limit
from gsoccp.schema.wording import counted, quote

# The form's letter, then options as every writer gives them, or else the sizes on the next line.
BEGINNING = re.compile(rb"(?i)[gbzh](?:[1-9](?: [0-9]){2}|[0-9 \t]*+(?:#[^\n]*+)?\r?\n\s*+[0-9]++[ \t]++[0-9])")
# The header's number for a kind of arithmetic; 0 stands for the reader's own.
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}
_MOST_OPTIONS = 9


class Header(NamedTuple):
    options: list[str]  # what a .sol file must repeat: a count, as many numbers, and perhaps a tolerance
    variables: int
    constraints: int
    objectives: int
    defined: int
    jacobian_entries: int
    gradient_entries: int


def read_header(data: bytes) -> tuple[Header, Cursor]:
    """The header, and a cursor on what follows it."""
    text = TextCursor(data if b"\n" in data else data.replace(b"\r", b"\n"))
    first = text.line().decode(errors="replace")
    form, options = first[:1].lower(), first[1:].split()
    if form == "h":
        raise text.fault("the binary form for more than 2³¹ entries (h) is not read")
    if options and not (options[0].isdecimal() and len(options[0]) == 1 and int(options[0]) < len(options)):
        raise text.fault(f"expected up to {_MOST_OPTIONS} options after their count, got {quote(first)}")
    variables, constraints, objectives, _, _, logical = _counts(text, 3, 6)
    check_limit("max_variables", max(variables, constraints, objectives), "variables or constraints", text.place)
    if not variables:
        raise text.fault("the model has no variables")
    # Each has a record of at least one byte.
    if variables + constraints + objectives > len(data):
        raise text.fault("the header announces more variables and constraints than the file can hold: it is cut short")
    _refuse(text, logical, "logical constraint")
    _counts(text, 2, 2)
    _counts(text, 2, 2)
    _counts(text, 2, 3)
    _, functions, arithmetic = _counts(text, 2, 3)
    _refuse(text, functions, "imported function")
    if form != "g" and arithmetic not in _BYTE_ORDERS:
        raise text.fault(f"arithmetic of kind {arithmetic} is not IEEE's: write the file as text")
    _refuse(text, sum(_counts(text, 2, 5)), "integer or binary variable")
    entries = _counts(text, 2, 2)
    check_limit("max_nonzeros", sum(entries), "entries", text.place)
    _counts(text, 2, 2)
    defined = sum(_counts(text, 5, 5))
    check_limit("max_nonzeros", defined, "defined variables", text.place)
    header = Header(options, variables, constraints, objectives, defined, *entries)
    if form == "g":
        return header, text
    return header, BinaryCursor(data, text.offset, _BYTE_ORDERS[arithmetic], "h" if form == "z" else "i")


def _counts(text: TextCursor, least: int, wanted: int) -> list[int]:
    """Older writers leave out a line's last counts, and newer ones add some."""
    line = text.line()
    words = line.split(maxsplit=wanted)[:wanted]
    if len(words) < least or not all(word.isdigit() and len(word) < 100 for word in words):
        raise text.unexpected(line.decode(errors="replace"), f"a line of the header, with {least} or more counts")
    return [int(word) for word in words] + [0] * (wanted - len(words))


def _refuse(text: TextCursor, count: int, noun: str) -> None:
    if count:
        raise text.fault(f"{noun}s are not supported, and the model has {counted(count, noun)}")
