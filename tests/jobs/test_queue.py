"""The queue on real stores, with the workers' part played here, so that every order of events can be tried."""

import dataclasses
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gsoccp.intake import accept
from gsoccp_worker.errors import QueueFull
from gsoccp_worker.queue import JobQueue, new_job_id
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.messages import Merged, Ran
from gsoccp_worker.state import FIRST_PREVIEW_SECONDS, JobError
from gsoccp_worker.stores.redis import RedisStore
from gsoccp_worker.stores.sqlite import SqliteStore

LOST = JobError(kind="internal", message="lost")


@pytest.fixture(params=["sqlite", "redis"])
def queue(request, tmp_path):
    store = SqliteStore(tmp_path) if request.param == "sqlite" else RedisStore(request.getfixturevalue("redis_url"))
    yield JobQueue(store, Settings(max_queued_jobs=40, lease_seconds=600), lambda: None)
    store.close()


def submit(queue, starts, key=None):
    body = b'{"problem": {"F": ["x1 - 1"]}, "options": {"starts": %d}}' % starts
    return queue.submit(accept("solve", body), "", key, new_job_id())[0].id


def ran(count, conclusive=False, seconds_each=0.05):
    return Ran(b"piece", count, conclusive, False, count * seconds_each, None)


def stored_units(queue, job_id, end):
    units = []
    while (piece := queue.store.piece(job_id, units[-1] + 1 if units else 0)) and piece.first < end:
        units += range(piece.first, piece.last)
    return units


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_events_stores_each_needed_unit_once(queue, seed):
    chance = random.Random(seed)
    conclusions = set(chance.sample(range(120), seed))
    end = min(conclusions, default=119) + 1
    job_id, held, stale, shown = submit(queue, 120), [], [], 0
    held.append(queue.claim())
    time.sleep(FIRST_PREVIEW_SECONDS)
    while not (job := queue.store.read(job_id)[0]).ended:
        assert shown <= (shown := sum(map(len, job.done))) <= end
        if len(held) < 4 and chance.random() < 0.6 and (claim := queue.claim()):
            held.append(claim)
        elif stale and chance.random() < 0.3:
            queue.commit(stale.pop(), ran(1, conclusive=True))
        elif held:
            lease = (claim := held.pop(chance.randrange(len(held)))).lease
            stale.append(claim)
            if chance.random() < 0.2:
                queue.release(claim, LOST if lease.task == "run" and lease.lost < 2 else None)
            elif lease.task != "run":
                queue.commit(claim, Merged(b"%d" % lease.last, 0))
            else:
                last = chance.randint(lease.first + 1, min(lease.last, lease.first + 6))
                last = min((unit + 1 for unit in conclusions if lease.first <= unit < last), default=last)
                queue.commit(claim, ran(last - lease.first, last - 1 in conclusions))
    assert (job.status, job.done) == ("finished", [range(end)])
    assert stored_units(queue, job_id, end) == list(range(end))
    assert queue.store.read(job_id, "result")[1] == [b"%d" % end]


def test_racing_workers_never_share_a_unit(queue):
    job_id = submit(queue, 400)
    queue.commit(queue.claim(), ran(1))

    def take_all(_):
        leases = [claim.lease for claim in iter(queue.claim, None)]
        return [unit for lease in leases if lease.task == "run" for unit in range(lease.first, lease.last)]

    with ThreadPoolExecutor(4) as threads:
        taken = [unit for units in threads.map(take_all, range(4)) for unit in units]
    assert sorted(taken) == list(range(1, 400))
    assert queue.store.read(job_id)[0].pending == []


def test_racing_repeats_of_a_key_make_one_job(queue):
    with ThreadPoolExecutor(8) as threads:
        assert len(set(threads.map(lambda _: submit(queue, 5, "once"), range(16)))) == 1
    assert queue.store.counts()["queued"] == 1


def test_a_repeated_key_is_answered_even_when_the_queue_is_full(queue):
    first = submit(queue, 5, "mine")
    for _ in range(39):
        submit(queue, 5)
    with pytest.raises(QueueFull):
        submit(queue, 5)
    assert submit(queue, 5, "mine") == first


def test_large_jobs_take_turns_and_a_new_job_goes_first(queue):
    large, served = [submit(queue, 10_000) for _ in range(3)], []
    while len(served) < 12:
        claim = queue.claim()
        if claim.lease.task == "run":
            served.append(claim.job.id)
        queue.commit(claim, ran(1, seconds_each=5) if claim.lease.task == "run" else Merged(b"{}", 1))
    assert all(served.count(job_id) == 4 for job_id in large)
    small = submit(queue, 5)
    assert queue.claim().job.id == small


def test_a_cancelled_job_keeps_the_pieces_past_a_gap(queue):
    job_id = submit(queue, 100)
    queue.commit(queue.claim(), ran(5))
    time.sleep(FIRST_PREVIEW_SECONDS)
    preview, killed, later = queue.claim(), queue.claim(), queue.claim()
    queue.commit(later, ran(5))
    queue.cancel(job_id, "")
    assert queue.renew(preview) is None
    queue.release(killed)
    queue.commit(queue.claim(), Merged(b"{}", 0))
    job = queue.store.read(job_id)[0]
    assert (job.status, [units for units in job.done if units]) == ("cancelled", [range(5), range(10, 15)])


@pytest.mark.parametrize("size", [2**22, 2**22 + 1, 2**23])
def test_a_long_request_is_stored_whole(queue, size):
    submission = dataclasses.replace(
        accept("solve", b'{"problem": {"F": ["x1"]}}'), payload=random.Random(0).randbytes(size)
    )
    job, _ = queue.submit(submission, "", "long", new_job_id())
    assert queue.submit(submission, "", "long", new_job_id()) == (job, None)
    assert queue.store.read(job.id, "payload")[1] == [submission.payload]
