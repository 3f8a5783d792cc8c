"""Stored jobs, runs and items as what callers get. Whatever can be long comes in parts."""

import contextlib
import gzip
import io
import json
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.options import Options
from gsoccp.schema.reading import read
from gsoccp.schema.results import Run
from gsoccp.work.batch.items import item_texts
from gsoccp.work.piece import Piece
from gsoccp.work.runs import read_runs
from gsoccp_worker import runs_csv
from gsoccp_worker.errors import UnknownJob
from gsoccp_worker.records import head
from gsoccp_worker.spool import MEMORY_BYTES
from gsoccp_worker.state import JobState
from gsoccp_worker.stores.store import Store
from gsoccp_worker.streams import REST, Parts

# The text of a piece's units from the first number up to the second.
Rows = Callable[[Piece, int, int], Iterable[bytes]]

_MOST_ROWS_AT_ONCE = 2000
_MOST_NUMBERS_AT_ONCE = 20_000


class Reader:
    def __init__(self, store: Store) -> None:
        self._store = store

    def state(self, job_id: str, owner: str) -> JobState:
        return _owned(self._store.read(job_id)[0], owner)

    def job(self, job_id: str, owner: str, has_workers: bool) -> tuple[JobState, Parts]:
        job, options, result = self._store.stream(job_id, "result")
        return _owned(job, owner), document(job, options, result if result.size else (), has_workers)

    def result(self, job_id: str, owner: str) -> Parts:
        job, _, result = self._store.stream(job_id, "result")
        yield from _resting(() if _owned(job, owner).error else result)

    def request(self, job_id: str, owner: str) -> Parts:
        """The payload, inflated."""
        job, _, payload = self._store.stream(job_id, "payload")
        _owned(job, owner)
        source: io.BufferedIOBase
        source = stored = io.BufferedReader(_Joined(iter(payload)))
        if stored.peek(2).startswith(b"\x1f\x8b"):
            source = gzip.GzipFile(fileobj=stored)
        yield from _resting(iter(partial(source.read, MEMORY_BYTES), b""))

    def jobs(self, owner: str, offset: int, limit: int, has_workers: bool) -> Parts:
        total, ids = self._store.newest(owner, offset, limit)
        yield b'{"total":%d,"jobs":[' % total
        comma = b""
        for job_id in ids:
            with contextlib.suppress(UnknownJob):
                job, options = self._short_options(job_id)
                yield from (comma + head(job, has_workers) + options + b"}", REST)
                comma = b","
        yield b"]}"

    def runs(self, job_id: str, owner: str, offset: int, limit: int, formulation: str | None) -> Parts:
        job, units, read_rows = self._runs_of(job_id, owner, formulation)

        def rows(piece: Piece, first: int, last: int) -> Iterator[bytes]:
            return (run.__pydantic_serializer__.to_json(run) for run in read_rows(piece, first, last))

        yield from self._page(b"runs", job, units, offset, limit, rows)

    def runs_as_csv(self, job_id: str, owner: str, formulation: str | None) -> Parts:
        job, units, read_rows = self._runs_of(job_id, owner, formulation)

        def header(piece: Piece, first: int, last: int) -> Iterator[bytes]:
            return (runs_csv.header(run).encode() for run in read_rows(piece, first, last))

        def rows(piece: Piece, first: int, last: int) -> Iterator[bytes]:
            return (runs_csv.rows([run]).encode() for run in read_rows(piece, first, last))

        yield from self._rows(job, _window(units, 0, 1), header) if any(units) else [runs_csv.header(None).encode()]
        yield from self._rows(job, units, rows)

    def items(self, job_id: str, owner: str, offset: int, limit: int) -> Parts:
        job = self.state(job_id, owner)
        if job.kind != "batch":
            raise InvalidInput(f"only a batch has items: see /jobs/{job_id}/runs")
        yield from self._page(b"items", job, job.done, offset, limit, item_texts)

    def item_lines(self, job: JobState) -> Parts:
        return self._rows(job, job.done, lambda *stretch: (text + b"\n" for text in item_texts(*stretch)))

    def _runs_of(
        self, job_id: str, owner: str, formulation: str | None
    ) -> tuple[JobState, list[range], Callable[[Piece, int, int], Iterator[Run]]]:
        """A comparison runs all the starts of one formulation, then those of the next."""
        job = self.state(job_id, owner)
        if job.kind == "batch":
            raise InvalidInput(f"a batch has items, not runs: see /jobs/{job_id}/items")
        options = json.loads(self._short_options(job_id)[1])
        starts, names = options["starts"], options.get("formulations") or [options["formulation"]]
        own = range(starts * len(names))  # any later units belong to the search for all solutions
        if formulation is not None:
            if (name := read(Options, {"formulation": formulation}).formulation) not in names:
                raise InvalidInput(f"this job runs {', '.join(names)}", "formulation")
            own = own[names.index(name) * starts :][:starts]
        units = [range(max(done.start, own.start), min(done.stop, own.stop)) for done in job.done]

        def runs(piece: Piece, first: int, last: int) -> Iterator[Run]:
            step = max(1, _MOST_NUMBERS_AT_ONCE // (piece.arrays["x0"].shape[1] if "x0" in piece.arrays else 1))
            name = names[first // starts] if job.kind == "compare" else None
            for unit in range(first, last, step):
                yield from read_runs(piece, unit, min(unit + step, last), name)

        return job, units, runs

    def _short_options(self, job_id: str) -> tuple[JobState, bytes]:
        job, (listed,) = self._store.read(job_id, "listed_options")
        return job, listed or self._store.read(job_id, "options")[1][0]

    def _page(self, name: bytes, job: JobState, units: list[range], offset: int, limit: int, rows: Rows) -> Parts:
        yield b'{"total":%d,"%b":[' % (sum(map(len, units)), name)
        is_first = True
        for part in self._rows(job, _window(units, offset, limit), rows):
            if part != REST and not is_first:
                yield b","
            is_first = is_first and part == REST
            yield part
        yield b"]}"

    def _rows(self, job: JobState, units: list[range], rows: Rows) -> Parts:
        for stretch in units:
            unit = stretch.start
            while unit < stretch.stop:
                unit = yield from self._rows_of_a_piece(job, unit, min(unit + _MOST_ROWS_AT_ONCE, stretch.stop), rows)
                yield REST

    def _rows_of_a_piece(self, job: JobState, first: int, last: int, rows: Rows) -> Generator[bytes, None, int]:
        """Returns the unit that it reached."""
        if (stored := self._store.piece(job.id, first)) is None:
            raise UnknownJob
        piece, last = Piece.from_bytes(stored.data), min(last, stored.last)
        del stored
        yield from rows(piece, first, last)
        return last


def document(job: JobState, options: bytes, result: Iterable[bytes], has_workers: bool = True) -> Parts:
    """A `Job` as JSON. `result` is `()` if there is none."""
    yield head(job, has_workers) + options + b',"result":'
    del options
    yield from [b"null"] if job.error or result == () else _resting(result)
    yield b"}"


def _owned(job: JobState, owner: str) -> JobState:
    if job.owner != owner:
        raise UnknownJob
    return job


def _window(units: list[range], offset: int, limit: int) -> list[range]:
    """`offset` counts the units that were run: a job cut short may have gaps."""
    wanted = []
    for stretch in units:
        wanted.append(stretch[offset : offset + limit])
        offset, limit = max(offset - len(stretch), 0), limit - len(wanted[-1])
    return wanted


def _resting(parts: Iterable[bytes]) -> Parts:
    for index, part in enumerate(parts):
        yield from (part, REST) if index or len(part) >= MEMORY_BYTES else (part,)


class _Joined(io.RawIOBase):
    """Parts as a file."""

    def __init__(self, parts: Iterator[bytes]) -> None:
        self._parts, self._part = parts, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        if not (count := self._part.readinto(buffer)):
            self._part = io.BytesIO(next(self._parts, b""))
            count = self._part.readinto(buffer)
        return count
