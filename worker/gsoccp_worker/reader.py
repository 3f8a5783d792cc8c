"""Stored jobs, runs and items as the JSON that callers get."""

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import TypeVar

from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.options import Options
from gsoccp.schema.reading import read
from gsoccp.work.batch import read_items
from gsoccp.work.piece import Piece
from gsoccp.work.runs import read_runs
from gsoccp_worker.errors import UnknownJob
from gsoccp_worker.records import ItemPage, JobDocument, RunPage, listed
from gsoccp_worker.state import JobState
from gsoccp_worker.stores.store import Blob, Store

Row = TypeVar("Row")


class Reader:
    def __init__(self, store: Store) -> None:
        self._store = store

    def job(self, job_id: str, owner: str) -> JobDocument:
        job, (options, result) = self._owned(job_id, owner, "options", "result")
        return JobDocument.of(job, options, None if job.error else result)

    def request(self, job_id: str, owner: str) -> bytes:
        return self._owned(job_id, owner, "payload")[1][0]

    def jobs(self, owner: str, offset: int, limit: int) -> bytes:
        total, ids = self._store.newest(owner, offset, limit)
        jobs = []
        for job_id in ids:
            with contextlib.suppress(UnknownJob):
                job, (options,) = self._store.read(job_id, "options")
                jobs.append(listed(job, options))
        return b'{"total":%d,"jobs":[%b]}' % (total, b",".join(jobs))

    def runs(self, job_id: str, owner: str, offset: int, limit: int, formulation: str | None) -> bytes:
        job, _ = self._owned(job_id, owner)
        if job.kind == "batch":
            raise InvalidInput(f"a batch has items, not runs: see /jobs/{job_id}/items")
        units = job.done
        if formulation is not None:
            own = self._units_of(job, formulation)
            units = [range(max(done.start, own.start), min(done.stop, own.stop)) for done in units]
        runs = list(self._page(job, units, offset, limit, read_runs))
        return RunPage(total=sum(map(len, units)), runs=runs).model_dump_json().encode()

    def items(self, job_id: str, owner: str, offset: int, limit: int) -> bytes:
        job, _ = self._owned(job_id, owner)
        if job.kind != "batch":
            raise InvalidInput(f"only a batch has items: see /jobs/{job_id}/runs")
        items = list(self._page(job, job.done, offset, limit, read_items))
        return ItemPage(total=sum(map(len, job.done)), items=items).model_dump_json().encode()

    def _owned(self, job_id: str, owner: str, *names: Blob) -> tuple[JobState, list[bytes]]:
        job, blobs = self._store.read(job_id, *names)
        if job.owner != owner:
            raise UnknownJob
        return job, blobs

    def _units_of(self, job: JobState, formulation: str) -> range:
        """A comparison runs all the starts of one formulation, then those of the next."""
        options = json.loads(self._store.read(job.id, "options")[1][0])
        names = options.get("formulations") or [options.get("formulation", "auto")]
        if (name := read(Options, {"formulation": formulation}).formulation) not in names:
            raise InvalidInput(f"this job runs {', '.join(names)}", "formulation")
        starts = (job.total or 0) // len(names)
        return range(names.index(name) * starts, (names.index(name) + 1) * starts)

    def _page(
        self, job: JobState, units: list[range], offset: int, limit: int, rows: Callable[[Piece, int, int], list[Row]]
    ) -> Iterator[Row]:
        """`offset` counts the units that were run: a job cut short may have gaps."""
        for stretch in units:
            wanted = stretch[offset : offset + limit]
            offset, limit = max(offset - len(stretch), 0), limit - len(wanted)
            unit = wanted.start
            while unit < wanted.stop:
                if (stored := self._store.piece(job.id, unit)) is None:
                    raise UnknownJob
                yield from rows(Piece.from_bytes(stored.data), unit, wanted.stop)
                unit = stored.last
