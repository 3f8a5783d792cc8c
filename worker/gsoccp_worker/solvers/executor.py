"""The inside of a solver process: open a job's work, then run a stretch of it or merge its pieces."""

import contextlib
import logging
import mmap
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_json

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import PAUSE, RUNNING, interruption
from gsoccp.intake import open_work
from gsoccp.schema.errors import InvalidInput
from gsoccp.work.piece import Piece
from gsoccp.work.running import Merger, Work
from gsoccp_worker.logs import log
from gsoccp_worker.solvers.messages import Merged, Opened, Order, Outgrown, Ran, WantPayload, WantPiece
from gsoccp_worker.state import JobError
from gsoccp_worker.stores.store import MAX_BLOB_BYTES, StoredPiece

_OPEN_JOBS = 8
_FORGET_AFTER_IDLE_SECONDS = 20
# A slower job's piece is stored before the merge, which could be killed.
_MERGE_AT_ONCE_SECONDS = 0.2


class _TooLargeToStore(Exception):
    pass


@dataclass
class _OpenJob:
    """`merger` has taken every piece below `merged`, so the next merge here need only take the rest."""

    work: Work[BaseModel]
    merger: Merger[BaseModel] | None = None
    merged: int = 0


def serve(connection: int, control: int) -> None:
    with contextlib.suppress(EOFError, ConnectionError):
        _Executor(Connection(connection), np.frombuffer(mmap.mmap(control, 0))).serve()


class _Executor:
    def __init__(self, connection: Connection, control: Floats) -> None:
        self._connection = connection
        self._control = control
        self._jobs: dict[str, _OpenJob] = {}

    def serve(self) -> None:
        while True:
            if self._jobs and not self._connection.poll(_FORGET_AFTER_IDLE_SECONDS):
                self._jobs.clear()
            self._connection.send(self._answer(self._connection.recv()))

    def _answer(self, order: Order) -> Ran | Merged | JobError | Outgrown:
        try:
            return self._carry_out(order)
        except (EOFError, ConnectionError):
            raise
        except InvalidInput as error:
            return JobError(kind="invalid_input", message=str(error))
        except MemoryError:
            return Outgrown()
        except _TooLargeToStore:
            message = f"Its result is over {MAX_BLOB_BYTES // 10**6} MB, too large to store. Lower `max_solutions`."
            return JobError(kind="resource_limit", message=message)
        except Exception as error:
            log("the solver failed", logging.ERROR, trace=True, job_id=order.job_id)
            return JobError(kind="internal", message=f"The solver failed ({type(error).__name__}); the log says more.")

    def _carry_out(self, order: Order) -> Ran | Merged:
        began = time.perf_counter()
        job = self._open(order)
        if not order.is_opened:
            work: Any = job.work
            self._connection.send(Opened(work.total, work.time_limit, work.options.model_dump(mode="json")))
        outcome = self._run(job.work, order, began) if order.task == "run" else self._merge(job, order)
        if order.task == "preview" or (isinstance(outcome, Ran) and outcome.result is None):
            self._jobs[order.job_id] = job
            if len(self._jobs) > _OPEN_JOBS:
                del self._jobs[next(iter(self._jobs))]
        return outcome

    def _open(self, order: Order) -> _OpenJob:
        payload = self._connection.recv_bytes() if order.payload_follows else None
        if job := self._jobs.pop(order.job_id, None):
            return job
        if payload is None:
            self._connection.send(WantPayload())
            payload = self._connection.recv_bytes()
        return _OpenJob(open_work(order.kind, payload))

    def _run(self, work: Work[BaseModel], order: Order, opened_from: float) -> Ran:
        stored = self._piece(order.first - 1) if order.sequential and order.first else None
        previous = Piece.from_bytes(stored.data) if stored else None
        began = time.perf_counter()
        self._control[PAUSE] = time.time() + order.seconds
        piece = work.run(order.first, min(order.last, work.total), self._control, previous)
        ended = time.perf_counter()
        interrupted = not piece.conclusive and interruption(self._control) != RUNNING
        is_whole = order.first == 0 and (piece.conclusive or piece.count == work.total) and not interrupted
        result = None
        if is_whole and ended - opened_from < _MERGE_AT_ONCE_SECONDS:
            merger = work.merger()
            merger.add(piece)
            result = _storable(to_json(merger.result("complete"), inf_nan_mode="null"))
        return Ran(_storable(piece.to_bytes()), piece.count, piece.conclusive, interrupted, ended - began, result)

    def _merge(self, job: _OpenJob, order: Order) -> Merged:
        began = time.perf_counter()
        if job.merger is None or job.merged > order.last:
            job.merger, job.merged = job.work.merger(), 0
        while job.merged < order.last and (stored := self._piece(job.merged)) and stored.first < order.last:
            job.merger.add(Piece.from_bytes(stored.data))
            job.merged = stored.last
        result = _storable(to_json(job.merger.result(order.ending), inf_nan_mode="null"))
        return Merged(result, time.perf_counter() - began)

    def _piece(self, unit: int) -> StoredPiece | None:
        self._connection.send(WantPiece(unit))
        return self._connection.recv()


def _storable(data: bytes) -> bytes:
    if len(data) > MAX_BLOB_BYTES:
        raise _TooLargeToStore
    return data
