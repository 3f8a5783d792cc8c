"""Submit, claim, renew, commit, sweep and cancel: each is one atomic change to a job, on either store."""

import contextlib
import hashlib
import logging
import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_json

from gsoccp.intake import Submission
from gsoccp_worker.errors import IdempotencyConflict, StoreFull, UnknownJob
from gsoccp_worker.logs import log
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.messages import Merged, Opened, Ran
from gsoccp_worker.state import MAX_TRIES, SLOW_SECONDS, UNKNOWN_TOTAL, JobError, JobState, Lease, Stretch
from gsoccp_worker.stores.store import Blob, Draft, Store, StoredPiece, Value

_CANDIDATES = 4
_SWEEP_BATCH = 500
# One start of a request this long may take a while, so its starts spread out before the first has been timed.
_LARGE_PAYLOAD_BYTES = 2**16
# Merely reading a request this long would tie up a spare process.
_HUGE_PAYLOAD_BYTES = 2**24


@dataclass(frozen=True)
class Claim:
    job: JobState
    lease: Lease


def new_job_id() -> str:
    return secrets.token_hex(16)


class JobQueue:
    """`ring` tells the workers that there is something to claim."""

    def __init__(self, store: Store, settings: Settings, ring: Callable[[], None]) -> None:
        self.store = store
        self._settings = settings
        self._ring = ring

    def submit(self, submission: Submission, owner: str, key: str | None, job_id: str) -> tuple[JobState, bytes | None]:
        """The job and its options; None for the options if an earlier request with this key made it."""
        job = self._new_job(submission, owner, key, job_id)
        options = _options_json(submission.options, job)
        blobs: dict[Blob, bytes] = {"payload": submission.payload, "options": options}
        if earlier := self.store.insert(Draft(job, job.created_at, blobs), self._settings.max_queued_jobs):
            if earlier.fingerprint != job.fingerprint:
                raise IdempotencyConflict
            return earlier, None
        self._ring()
        log(
            "job submitted", logging.DEBUG, job_id=job.id, kind=job.kind, total=job.total, bytes=len(submission.payload)
        )
        return job, options

    def cancel(self, job_id: str, owner: str) -> None:
        def stop(draft: Draft) -> None:
            if draft.job.owner != owner:
                raise UnknownJob
            draft.job.stop("cancelled")

        self._update(job_id, stop)
        self._ring()

    def delete(self, job_id: str, owner: str) -> None:
        job, _ = self.store.read(job_id)
        if job.owner != owner:
            raise UnknownJob
        self.store.delete(job)
        log("job deleted", job_id=job_id)

    def claim(self, spare: bool = False) -> Claim | None:
        def take(draft: Draft) -> Claim | None:
            draft.job.advance(draft.now)
            if spare and draft.job.spare_turn is None:
                return None
            lease = draft.job.lease(draft.now, self._settings.lease_seconds)
            return Claim(draft.job, lease) if lease else None

        while candidates := self.store.lowest("spare_turn" if spare else "turn", _CANDIDATES, math.inf):
            for job_id in candidates:
                with contextlib.suppress(UnknownJob):
                    if claim := self._update(job_id, take):
                        if job_id != candidates[-1] or claim.job.next_task:
                            self._ring()
                        return claim
        return None

    def has_urgent_work(self) -> bool:
        return bool(self.store.lowest("spare_turn", 1, 0))

    def renew(self, claim: Claim) -> JobState | None:
        """The job as it is now, or None if the lease is no longer this claim's."""

        def extend(draft: Draft, lease: Lease) -> JobState:
            seconds = self._settings.lease_seconds
            if lease.expires - draft.now < 0.8 * seconds:
                lease.expires = draft.now + seconds
            if lease.task == "run" and draft.now - lease.began > SLOW_SECONDS:
                draft.job.slow = True
            return draft.job

        return self._if_held(claim, extend)

    def record_opened(self, claim: Claim, opened: Opened) -> None:
        def record(draft: Draft, _: Lease) -> None:
            draft.job.record_opened(opened.total, opened.time_limit)
            draft.job.retention = self._retention(opened.options.get("retention"))
            draft.blobs["options"] = _options_json(opened.options, draft.job)

        self._if_held(claim, record)

    def commit(self, claim: Claim, outcome: Ran | Merged | JobError) -> None:
        """Nothing is written unless the claim still holds its lease, so each unit is committed once."""

        def record(draft: Draft, lease: Lease) -> None:
            if isinstance(outcome, Ran):
                _record_run(draft, lease, outcome)
            elif isinstance(outcome, Merged):
                _record_merge(draft, lease, outcome)
            else:
                draft.job.finish(draft.now, outcome)

        self._if_held(claim, record)

    def release(self, claim: Claim, lost: JobError | None = None) -> None:
        """Give the work back. With `lost` it counts as a try, and the last one fails the job with that error."""

        def give_back(draft: Draft, lease: Lease) -> None:
            job = draft.job
            if lost:
                job.lose(lease, lost, draft.now)
                return
            job.release(lease)
            if not job.leases and not job.seconds:
                job.deadline = None  # it was put off with nothing done, so its time starts again

        self._if_held(claim, give_back)
        self._ring()

    def stop_at_time_limit(self, claim: Claim) -> None:
        self._if_held(claim, lambda draft, _: draft.job.stop("time_limit"))

    def sweep(self, expire_leases: bool) -> None:
        """Apply what is due (lost leases, time limits, retention), and replace any wake-up that went missing."""
        for job_id in self.store.lowest("due", _SWEEP_BATCH, self.store.now()):
            # A full store must still get to the expired jobs, whose removal makes room.
            with contextlib.suppress(UnknownJob, StoreFull):
                self._sweep_job(job_id, expire_leases)
        if self.store.lowest("turn", 1, math.inf):
            self._ring()

    def _sweep_job(self, job_id: str, expire_leases: bool) -> None:
        message = f"Its worker was lost {MAX_TRIES} times while running it."

        def expire(draft: Draft) -> tuple[JobState, list[Lease]]:
            job = draft.job
            expired = [lease for lease in job.leases if expire_leases and lease.expires <= draft.now]
            for lease in expired:
                if not job.ended:
                    job.lose(lease, JobError(kind="internal", message=message), draft.now)
            return job, expired

        job, expired = self._update(job_id, expire)
        for lease in expired:
            log("lease expired", logging.WARNING, job_id=job_id, task=lease.task, first=lease.first)
        if job.finished_at is not None and job.finished_at + job.retention <= self.store.now():
            self.store.delete(job)

    def _if_held(self, claim: Claim, change: Callable[[Draft, Lease], Value]) -> Value | None:
        def guarded(draft: Draft) -> Value | None:
            lease = draft.job.held(claim.lease.attempt)
            return change(draft, lease) if lease else None

        try:
            return self._update(claim.job.id, guarded)
        except UnknownJob:
            return None

    def _update(self, job_id: str, change: Callable[[Draft], Value]) -> Value:
        def advanced(draft: Draft) -> tuple[Value, JobState | None]:
            had_ended = draft.job.ended
            value = change(draft)
            draft.job.advance(draft.now)
            return value, draft.job if draft.job.ended and not had_ended else None

        value, ended = self.store.update(job_id, advanced)
        if ended:
            error = ended.error.model_dump() if ended.error else None
            log("job ended", job_id=job_id, status=ended.status, solver_seconds=round(ended.seconds, 6), error=error)
        return value

    def _retention(self, asked: float | None) -> float:
        return self._settings.retention if asked is None else min(asked, self._settings.retention)

    def _new_job(self, submission: Submission, owner: str, key: str | None, job_id: str) -> JobState:
        now = self.store.now()
        end = UNKNOWN_TOTAL if submission.total is None else submission.total
        is_large = len(submission.payload) > _LARGE_PAYLOAD_BYTES and submission.total is not None
        spreads = is_large and submission.kind != "batch" and submission.options.get("stop") == "all_starts"
        return JobState(
            id=job_id,
            kind=submission.kind,
            owner=owner,
            idempotency_key=None if key is None else _digest(key.encode(errors="surrogatepass")),
            fingerprint=None if key is None else f"{submission.kind}:{_digest(submission.payload)}",
            time_limit=submission.time_limit,
            retention=self._retention(submission.retention),
            sequential=submission.sequential,
            total=submission.total,
            created_at=now,
            last_turn=now,
            end=end,
            pending=[Stretch(first=0, last=end)],
            chunk=1 if spreads else None,
            slow=len(submission.payload) > _HUGE_PAYLOAD_BYTES,
        )


def _record_run(draft: Draft, lease: Lease, ran: Ran) -> None:
    job = draft.job
    job.record_run(lease, ran.count, ran.conclusive, ran.seconds, draft.now)
    if ran.count:
        draft.piece = StoredPiece(lease.first, lease.first + ran.count, ran.piece)
    if ran.interrupted:
        job.stop("time_limit")  # no change after a cancel
    elif ran.result is not None and not job.ending:
        job.stop("complete")
        draft.blobs["result"] = ran.result
        job.finish(draft.now)


def _record_merge(draft: Draft, lease: Lease, merged: Merged) -> None:
    draft.blobs["result"] = merged.result
    if lease.task == "preview":
        draft.job.record_preview(lease, merged.seconds, draft.now)
    else:
        draft.job.finish(draft.now)


def _options_json(options: dict[str, Any], job: JobState) -> bytes:
    return to_json(options | {"retention": job.retention}, inf_nan_mode="null")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
