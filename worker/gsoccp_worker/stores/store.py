"""The interface that both stores implement. Every method may raise `StoreDown`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, TypeVar

from gsoccp_worker.state import JobState, Status

# The layout of both stores, `JobState`, payloads and pieces. A change to any of them needs a migration.
FORMAT = 1
# Redis takes 512 MiB in one value, and SQLite 10^9 bytes.
MAX_BLOB_BYTES = 500 * 10**6

Value = TypeVar("Value")
Blob = Literal["payload", "options", "result"]
Index = Literal["turn", "spare_turn", "due"]


class StoredPiece(NamedTuple):
    first: int
    last: int
    data: bytes


@dataclass
class Draft:
    """A job being changed, the store's time, and what to write along with it."""

    job: JobState
    now: float
    blobs: dict[Blob, bytes] = field(default_factory=dict)
    piece: StoredPiece | None = None


# Called from any thread with the id of a job that ended or was deleted, and the write that ended it if that is at hand.
Listener = Callable[[str, Draft | None], None]


class Store(Protocol):
    def now(self) -> float:
        """One clock for all who share the store."""

    def insert(self, draft: Draft, limit: int) -> JobState | None:
        """Add a job, or return the one that has its owner and idempotency key. Raises `QueueFull` at `limit`."""

    def update(self, job_id: str, change: Callable[[Draft], Value]) -> Value:
        """Apply `change` atomically; it may be called more than once. Raises `UnknownJob`."""

    def delete(self, job: JobState) -> None: ...

    def read(self, job_id: str, *names: Blob) -> tuple[JobState, list[bytes]]:
        """A job and its blobs at one moment; a missing blob is empty. Raises `UnknownJob`."""

    def piece(self, job_id: str, unit: int) -> StoredPiece | None:
        """The first piece that ends after `unit`."""

    def lowest(self, index: Index, count: int, below: float) -> list[str]:
        """The ids of the jobs for which that property of `JobState` is lowest."""

    def newest(self, owner: str, offset: int, limit: int) -> tuple[int, list[str]]:
        """How many jobs an owner has, and a page of their ids."""

    def counts(self) -> dict[Status, int]: ...

    def listen(self, on_ended: Listener) -> None:
        """A notice may be lost."""

    def close(self) -> None: ...
