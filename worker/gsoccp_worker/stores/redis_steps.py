"""A change to a job as the steps that apply.lua runs. The keys are listed in `stores.redis`."""

import secrets
from typing import get_args

from pydantic_core import to_json

from gsoccp_worker.state import JobState, Status
from gsoccp_worker.stores.draft import Draft
from gsoccp_worker.stores.redis_link import PREFIX
from gsoccp_worker.stores.store import Line

Step = tuple[str | bytes | float, ...]

ENDED = f"{PREFIX}ended"


def job_key(job_id: str) -> str:
    return f"{PREFIX}job:{job_id}"


def idempotency_key(job: JobState) -> str:
    return "" if job.idempotency_key is None else f"{PREFIX}key:{job.owner}:{job.idempotency_key}"


def packed(steps: list[Step]) -> list[bytes]:
    """The steps as one JSON text, which is far quicker to send than their words, then the bytes that it refers to."""
    values: list[bytes] = []

    def place(value: bytes) -> int:
        values.append(value)
        return len(values)

    text = to_json([[place(word) if isinstance(word, bytes) else str(word) for word in step] for step in steps])
    return [text, *values]


def writing(draft: Draft) -> list[Step]:
    job, key = draft.job, job_key(draft.job.id)
    steps: list[Step] = [("if_staged", key, reference.token) for reference in draft.references]
    steps += [("force",)] * draft.forced
    steps.append(("HSET", key, "state", job.model_dump_json().encode(), "revision", secrets.token_hex(8)))
    steps += [("replace", key, name, value) for name, value in draft.blobs.items()]
    steps += [("drop_pieces", key, f"{PREFIX}pieces:{job.id}")] * draft.drops_pieces
    for piece in draft.pieces:
        steps.append(("HSET", key, f"piece:{piece.first}", piece.data))
        steps.append(("ZADD", f"{PREFIX}pieces:{job.id}", piece.last, piece.first))
    return [*steps, ("announce", ENDED, job.id)] if job.ended else steps


def indexing(job: JobState, earlier: Status | None) -> list[Step]:
    """With no earlier status, every entry is written."""
    scores = {"due": job.due} | {f"{line}:{job.owner}": getattr(job, line) for line in get_args(Line)}
    steps: list[Step] = [("size", f"{PREFIX}sizes:{job.owner}", job.id, job.stored_bytes)]
    for index, score in scores.items():
        steps.append(("ZREM", PREFIX + index, job.id) if score is None else ("ZADD", PREFIX + index, score, job.id))
    if job.status != earlier:
        steps.append(("SADD", f"{PREFIX}status:{job.status}", job.id))
        steps += [("SREM", f"{PREFIX}status:{earlier}", job.id)] if earlier else []
        steps.append(("SREM" if job.ended else "SADD", f"{PREFIX}active:{job.owner}", job.id))
    if earlier is None:
        steps += [
            ("SADD", f"{PREFIX}owners", job.owner),
            ("ZADD", f"{PREFIX}owner:{job.owner}", job.created_at, job.id),
        ]
        steps += [("SET", key, job.id, "NX")] if (key := idempotency_key(job)) else []
    return steps


def unindexing(job_id: str, owners: list[str]) -> list[Step]:
    steps: list[Step] = [("UNLINK", f"{PREFIX}pieces:{job_id}"), ("ZREM", f"{PREFIX}due", job_id)]
    steps += [("SREM", f"{PREFIX}status:{status}", job_id) for status in get_args(Status)]
    for owner in owners:
        steps += [("ZREM", f"{PREFIX}{index}:{owner}", job_id) for index in (*get_args(Line), "owner")]
        steps += [("SREM", f"{PREFIX}active:{owner}", job_id), ("size", f"{PREFIX}sizes:{owner}", job_id, 0)]
    return [*steps, ("announce", ENDED, job_id)]
