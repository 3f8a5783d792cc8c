"""The workers' part on a queue, played without solving anything."""

import dataclasses

from gsoccp.intake import accept
from gsoccp_worker.queue import JobQueue, new_job_id
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.messages import Ran
from gsoccp_worker.stores.draft import StoredPiece

QUEUE_LIMIT = 40


def queue_on(store, limit=QUEUE_LIMIT):
    return JobQueue(store, Settings(max_queued_jobs=limit, lease_seconds=600), lambda: None)


def submit(queue, starts, key=None, owner="", payload=None):
    """An owner with a name is one of several."""
    submission = accept("solve", b'{"problem": {"F": ["x1 - 1"]}, "options": {"starts": %d}}' % starts)
    submission = dataclasses.replace(submission, payload=payload or submission.payload)
    return queue.submit(submission, owner, key, new_job_id(), shared=bool(owner))[0].id


def ran(count, conclusive=False, seconds_each=0.05, piece=b"piece"):
    return Ran(piece, count, conclusive, False, count * seconds_each, None)


def state(queue, job_id):
    return queue.store.read(job_id)[0]


def stored_piece(store, job_id, unit):
    found = store.stream_piece(job_id, unit)
    return found and StoredPiece(found[0].start, found[0].stop, found[1].whole())
