"""A checked request, ready to be stored as a job."""

from dataclasses import dataclass
from typing import Any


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
