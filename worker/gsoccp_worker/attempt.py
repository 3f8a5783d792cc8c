"""One claim, supervised from outside the solver process, which may hold the GIL or sit in a factorisation.

The supervisor renews the lease and serves the solver's requests for stored data. For a cancel or a time limit it
raises the flag that compiled code polls, and kills the process if that has no effect.
"""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable

from gsoccp_worker.errors import StoreDown, StoreFull, UnknownJob
from gsoccp_worker.logs import log
from gsoccp_worker.queue import Claim, JobQueue
from gsoccp_worker.solvers.messages import Merged, Opened, Order, Outgrown, Ran, WantPayload, WantPiece
from gsoccp_worker.solvers.processes import Solver, SolverLost
from gsoccp_worker.state import CHUNK_SECONDS, MAX_TRIES, JobError
from gsoccp_worker.stores.store import StoredPiece, Value

Outcome = Ran | Merged | JobError

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 0.8
# A last merge may look for a proof of infeasibility, which the time limit must bound too.
_MERGE_GRACE_SECONDS = 1.0
_FULL_STORE_PATIENCE_SECONDS = 60
# A job's first stretch is short, so that the other workers soon learn how to cut the rest.
_FIRST_SLICE_SECONDS = 0.1
_SLICE_SECONDS = 1.5 * CHUNK_SECONDS


class Shutdown:
    def __init__(self) -> None:
        self.begun = threading.Event()
        self.deadline = math.inf

    def begin(self, seconds: float) -> None:
        self.deadline = time.time() + seconds
        self.begun.set()


class _GiveBack(Exception):
    """The work goes back to the queue, through no fault of the job's."""


class Attempt:
    def __init__(
        self, queue: JobQueue, solver: Solver, claim: Claim, shutdown: Shutdown, must_yield: Callable[[], bool] | None
    ) -> None:
        self._queue = queue
        self._solver = solver
        self._claim = claim
        self._shutdown = shutdown
        self._must_yield = must_yield
        self._began = time.time()
        self._next_tick = self._began + _TICK_SECONDS
        self._is_opened = claim.job.total is not None
        # The store's clock may differ from this machine's.
        self._deadline = self._began + (claim.job.deadline or math.inf) - claim.lease.began
        self._kill_at = self._deadline + _GRACE_SECONDS if claim.lease.task == "run" else math.inf

    def run(self) -> None:
        job, lease = self._claim.job, self._claim.lease
        log("claimed", logging.DEBUG, job_id=job.id, task=lease.task, first=lease.first, solver=self._solver.pid)
        try:
            self._commit(self._solve_within_memory())
        except (_GiveBack, UnknownJob):
            self._solver.kill()
            self._persist(lambda: self._queue.release(self._claim))
        except SolverLost:
            cause = self._solver.kill()
            log("solver process lost", logging.WARNING, job_id=job.id, task=lease.task, cause=cause)
            self._persist(lambda: self._queue.release(self._claim, self._crash(cause)))

    def _solve_within_memory(self) -> Outcome:
        while True:
            was_fresh = self._solver.is_fresh
            if not isinstance(outcome := self._solve(), Outgrown):
                return outcome
            self._solver.kill()
            if was_fresh:
                message = f"It needs more than the {self._solver.memory_limit_mb} MB that a solver process may use"
                return JobError(kind="resource_limit", message=f"{message} (GSOCCP_MEMORY_LIMIT_MB).")
            # What earlier jobs left in the process must not count against this one.
            self._solver.ensure_running()

    def _solve(self) -> Outcome | Outgrown:
        self._solver.begin(order := self._order(), self._deadline)
        if order.payload_follows:
            self._solver.send(self._payload())
        while True:
            match self._solver.receive(self._next_tick - time.time()):
                case WantPayload():
                    self._solver.send(self._payload())
                case WantPiece(unit):
                    self._solver.send(self._piece(unit))
                case Opened() as opened:
                    self._record_opened(opened)
                case Ran() | Merged() | JobError() | Outgrown() as outcome:
                    return outcome
            if time.time() >= self._next_tick:
                if self._solver.has_outgrown_its_memory():
                    return Outgrown()
                self._tick()

    def _order(self) -> Order:
        job, lease = self._claim.job, self._claim.lease
        return Order(
            job_id=job.id,
            kind=job.kind,
            task=lease.task,
            first=lease.first,
            last=lease.last,
            seconds=_SLICE_SECONDS if job.seconds else _FIRST_SLICE_SECONDS,
            sequential=job.sequential,
            ending=job.ending or "running",
            is_opened=self._is_opened,
            payload_follows=not job.seconds,  # later on, the process may have the job open
        )

    def _piece(self, unit: int) -> StoredPiece | None:
        return self._persist(lambda: self._queue.store.piece(self._claim.job.id, unit))

    def _record_opened(self, opened: Opened) -> None:
        self._is_opened = True
        change = opened.time_limit - self._claim.job.time_limit
        self._deadline, self._kill_at = self._deadline + change, self._kill_at + change
        self._solver.set_deadline(self._deadline)
        self._persist(lambda: self._queue.record_opened(self._claim, opened))

    def _payload(self) -> bytes:
        return self._persist(lambda: self._queue.store.read(self._claim.job.id, "payload")[1][0])

    def _tick(self) -> None:
        with contextlib.suppress(StoreDown):
            self._follow_the_job()
        now = time.time()
        self._next_tick = now + _TICK_SECONDS
        if now >= min(self._kill_at, self._shutdown.deadline):
            raise _GiveBack

    def _follow_the_job(self) -> None:
        job, is_run = self._queue.renew(self._claim), self._claim.lease.task == "run"
        if job is None or (is_run and job.ending == "cancelled"):
            self._solver.cancel()
            self._kill_at = min(self._kill_at, time.time() + _GRACE_SECONDS)
        elif is_run and self._must_yield and self._must_yield():
            raise _GiveBack
        elif job.ending == "complete" and time.time() > max(self._deadline, self._began) + _MERGE_GRACE_SECONDS:
            self._queue.stop_at_time_limit(self._claim)
            raise _GiveBack
        if is_run and time.time() >= self._deadline:
            self._queue.stop_at_time_limit(self._claim)

    def _commit(self, outcome: Outcome) -> None:
        give_up_at = time.time() + _FULL_STORE_PATIENCE_SECONDS

        def commit_or_fail() -> None:
            try:
                self._queue.commit(self._claim, outcome)
            except StoreFull as error:
                if time.time() < give_up_at:
                    raise
                self._queue.commit(self._claim, JobError(kind="resource_limit", message=str(error)))

        self._persist(commit_or_fail)

    def _persist(self, action: Callable[[], Value]) -> Value:
        """Outwait a store that is down, so that work already done is not done again."""
        while True:
            try:
                return action()
            except StoreDown:
                if self._shutdown.begun.is_set():
                    raise
            time.sleep(2 * _TICK_SECONDS)

    def _crash(self, cause: str) -> JobError:
        if not self._is_opened and cause != "SIGKILL":
            return JobError(kind="invalid_input", message=f"The file is damaged: its reader crashed ({cause}).")
        hint = " The machine may have run out of memory." if cause == "SIGKILL" else ""
        return JobError(kind="internal", message=f"Its solver process died {MAX_TRIES} times ({cause}).{hint}")
