"""A checked request, ready to be stored as a job."""

from dataclasses import dataclass
from typing import Any

# How the payload of a file begins. No JSON text begins like this, in any encoding.
FILE_MARK = b"gsoccp file 1\n"
_LONGEST_FILE_LABEL = 200


@dataclass(frozen=True)
class Submission:
    kind: str
    payload: bytes
    options: dict[str, Any]  # as JSON; for a file, those that depend on the problem are still None
    total: int | None  # None for a file, which only a worker reads
    sequential: bool
    time_limit: float
    retention: float | None
    label: str | None
    # The size and SHA-256 of the payload once inflated, since the same request may be compressed in many ways.
    size: int
    digest: str


def label_of_file(name: str) -> str:
    """A label that is always accepted, whatever the file is called."""
    return "".join(letter if letter.isprintable() else "?" for letter in name[-_LONGEST_FILE_LABEL:])
