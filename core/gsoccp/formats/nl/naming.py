"""The names of an .nl file's variables and constraints: from its .col and .row files, or from its comments."""

from typing import NamedTuple

from gsoccp.formats.lines import decode_text
from gsoccp.formats.nl.segments import Segments
from gsoccp.schema.wording import quote

# A problem's names may have 200 characters, and endings are added to some.
_LONGEST_NAME = 180


class NlNames(NamedTuple):
    """A list is empty where no names are given."""

    variables: list[str]
    constraints: list[str]
    notes: list[str]

    def variable(self, index: int) -> str:
        return quote(self.variables[index]) if self.variables else f"x{index + 1}"

    def constraint(self, index: int) -> str:
        return quote(self.constraints[index]) if self.constraints else f"number {index + 1}"


def find_names(stated: Segments, columns: bytes | None, rows: bytes | None) -> NlNames:
    """A .row file goes on with the objectives, and a .col file may go on with defined variables."""
    notes, found, header = [], [], stated.header
    for suffix, data, comments, more in (
        (".col", columns, stated.variable_comments, header.defined),
        (".row", rows, stated.constraint_comments, header.objectives),
    ):
        count = len(comments)
        lines = decode_text(data or b"").strip().split("\n", count + more)
        names = _usable(lines[:count]) if count <= len(lines) <= count + more else []
        if data is not None and count and not names:
            notes.append(f"The {suffix} file was not used: it does not hold {count:,} different names.")
        found.append(names or _usable(comments))
    return NlNames(found[0], found[1], notes)


def _usable(texts: list[str]) -> list[str]:
    names = ["".join(c if c.isprintable() else "?" for c in text.strip()[:_LONGEST_NAME]).strip() for text in texts]
    return names if all(names) and len(set(names)) == len(names) else []


def distinct(names: list[str], taken: set[str]) -> list[str]:
    """With as many primes as make each new. `taken` grows by them."""
    found = []
    for name in names:
        while name in taken:
            name += "'"
        taken.add(name)
        found.append(name)
    return found
