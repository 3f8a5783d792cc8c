"""What a solver brought in goes into the store in two steps: long values are staged, then one write records it all."""

from typing import NamedTuple

from gsoccp_worker.errors import StoreFull
from gsoccp_worker.solvers.messages import Merged, Ran
from gsoccp_worker.state import JobState, Lease
from gsoccp_worker.stores.content import PART_BYTES, Content
from gsoccp_worker.stores.draft import Draft, StoredPiece
from gsoccp_worker.stores.store import MOST_INLINE_BYTES, Store


class Staged(NamedTuple):
    piece: bytes
    result: bytes
    head: bytes
    forced: bool

    @property
    def values(self) -> list[bytes]:
        return [self.piece, self.result]


def stage(store: Store, job: JobState, outcome: Ran | Merged, is_last: bool = False) -> Staged:
    """A last result that adds next to nothing to the store is written even if that is full, so that the job can end."""
    result = Content.of(outcome.result or b"")
    forced = is_last and (result.size <= PART_BYTES or (isinstance(outcome, Merged) and outcome.is_restated))
    piece = b""
    if isinstance(outcome, Ran) and outcome.count:
        piece = store.stage(job.id, outcome.piece, inline=job.stored_bytes < MOST_INLINE_BYTES)
    try:
        return Staged(piece, store.stage(job.id, result, forced), result.part(0), forced)
    except StoreFull:
        store.discard(job.id, [piece])
        raise


def record(draft: Draft, lease: Lease, outcome: Ran | Merged, staged: Staged) -> None:
    draft.forced = staged.forced
    if staged.result:
        draft.set_result(staged.result, staged.head)
    if isinstance(outcome, Ran):
        _record_run(draft, lease, outcome, staged.piece)
    elif lease.task == "preview":
        draft.job.record_preview(lease, bool(staged.result), outcome.seconds, outcome.adding, draft.now)
    else:
        if outcome.reached is not None:  # so that progress and runs agree with the result
            draft.job.cut_at(outcome.reached)
        draft.job.finish(draft.now)


def _record_run(draft: Draft, lease: Lease, ran: Ran, piece: bytes) -> None:
    job = draft.job
    job.record_run(lease, ran.count, ran.conclusive, ran.seconds, ran.opening, draft.now)
    if ran.count:
        draft.add_piece(StoredPiece(lease.first, lease.first + ran.count, piece))
    if ran.interrupted:
        job.stop("time_limit", draft.now)  # no change after a cancel
    elif ran.result is not None:
        job.stop("complete", draft.now)
        job.finish(draft.now)
