"""One atomic change to a job: its new state, and the values that are written with it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic_core import from_json, to_json

from gsoccp_worker.state import JobState
from gsoccp_worker.stores.content import Reference, size_of

# `listed_options` are long options without their arrays, for the list of jobs.
Blob = Literal["payload", "options", "listed_options", "result"]

_SHORT_OPTIONS_BYTES = 4096
# Workers record a pulse twice a second, so a gap this long means that none was serving.
_OUTAGE_SECONDS = 2.0


class StoredPiece(NamedTuple):
    first: int
    last: int
    data: bytes


class Pulse(NamedTuple):
    """When a worker last said that it was serving, and the length of all the outages before that."""

    at: float
    outages: float

    def downtime(self, now: float) -> float:
        return self.outages + (now - self.at if now - self.at > _OUTAGE_SECONDS else 0)

    def following(self, now: float) -> "Pulse":
        return Pulse(now, self.downtime(now))


@dataclass
class Draft:
    """Values are as `Store.stage` gives them. A `forced` draft is written even past Redis's `maxmemory`."""

    job: JobState
    now: float
    pulse: Pulse | None = None
    blobs: dict[Blob, bytes] = field(default_factory=dict)
    pieces: list[StoredPiece] = field(default_factory=list)
    drops_pieces: bool = False
    forced: bool = False

    @property
    def references(self) -> list[Reference]:
        values = [*self.blobs.values(), *(piece.data for piece in self.pieces)]
        return list(filter(None, map(Reference.within, values)))

    def add_blob(self, name: Blob, value: bytes) -> None:
        self.blobs[name] = value
        self.job.stored_bytes += size_of(value)

    def add_piece(self, piece: StoredPiece) -> None:
        self.pieces.append(piece)
        self.job.stored_bytes += size_of(piece.data)

    def set_result(self, value: bytes, head: bytes) -> None:
        self.job.stored_bytes -= self.job.result_bytes
        self.job.result_bytes = size_of(value)
        self.add_blob("result", value)
        self.job.note_result(head)

    def list_options(self, options: bytes) -> None:
        if len(options) > _SHORT_OPTIONS_BYTES:
            fields = from_json(options)
            long = [name for name, value in fields.items() if len(to_json(value)) > _SHORT_OPTIONS_BYTES // 4]
            self.add_blob("listed_options", to_json(fields | dict.fromkeys(long)))
