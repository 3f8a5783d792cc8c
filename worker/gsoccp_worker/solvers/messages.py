"""What a supervisor and its solver process say to each other."""

from dataclasses import dataclass
from typing import Any

from gsoccp.work.running import Ending
from gsoccp_worker.state import Kind, Task


@dataclass(frozen=True)
class Order:
    """Run units `first` to `last - 1` for about `seconds`, or merge the pieces below `last`."""

    job_id: str
    kind: Kind
    task: Task
    first: int
    last: int
    seconds: float
    sequential: bool
    ending: Ending
    is_opened: bool
    payload_follows: bool


@dataclass(frozen=True)
class WantPayload:
    """It is answered with plain bytes: pickling would copy them, and hold the supervisor's GIL meanwhile."""


@dataclass(frozen=True)
class WantPiece:
    unit: int


@dataclass(frozen=True)
class Opened:
    """What only reading a job's file tells."""

    total: int
    time_limit: float
    options: dict[str, Any]


@dataclass(frozen=True)
class Ran:
    """`result` is there when this stretch was the whole of a small job."""

    piece: bytes
    count: int
    conclusive: bool
    interrupted: bool
    seconds: float
    result: bytes | None


@dataclass(frozen=True)
class Merged:
    result: bytes
    seconds: float


@dataclass(frozen=True)
class Outgrown:
    """The process needs more memory than it may have."""
