"""The queue on real stores, with the workers' part played here, so that every order of events can be tried."""

import contextlib
import dataclasses
import random
import sqlite3
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from gsoccp.intake import accept
from gsoccp_worker.errors import QueueFull, UnknownJob
from gsoccp_worker.queue import new_job_id
from gsoccp_worker.solvers.messages import Merged
from gsoccp_worker.state import FIRST_PREVIEW_SECONDS, JobError
from gsoccp_worker.stores.content import MARK, PART_BYTES
from gsoccp_worker.stores.sqlite import SqliteStore
from tests.jobs.playing import QUEUE_LIMIT, ran, state, stored_piece, submit

LOST = JobError(kind="internal", message="lost")


def stored_units(queue, job_id, end):
    units = []
    while (piece := stored_piece(queue.store, job_id, units[-1] + 1 if units else 0)) and piece.first < end:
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
    for _ in range(QUEUE_LIMIT - 1):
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


@pytest.mark.parametrize("size", [PART_BYTES, PART_BYTES + 1, 3 * PART_BYTES])
def test_a_long_request_is_stored_whole(queue, size, tmp_path):
    payload = random.Random(0).randbytes(size)
    submission = dataclasses.replace(accept("solve", b'{"problem": {"F": ["x1"]}}'), payload=payload[:100])
    with (tmp_path / "rest").open("w+b") as rest:
        rest.write(payload[100:])
        job, _ = queue.submit(submission, "", "long", new_job_id(), rest=rest)
        assert queue.submit(submission, "", "long", new_job_id(), rest=rest) == (job, None)
    assert queue.store.read(job.id, "payload")[1] == [payload]
    assert max(map(len, queue.store.stream(job.id, "payload")[2])) == PART_BYTES


def test_a_request_that_looks_like_a_reference_is_only_a_request(queue):
    job_id = submit(queue, 5, payload=MARK + b"ab 12")
    assert queue.store.read(job_id, "payload")[1] == [MARK + b"ab 12"]


def test_a_slow_reader_keeps_its_result_while_later_ones_replace_it(queue):
    job_id, first, last = submit(queue, 2), b"a" * (2 * PART_BYTES), b"b" * (2 * PART_BYTES)
    queue.commit(queue.claim(), ran(1))
    time.sleep(FIRST_PREVIEW_SECONDS)
    queue.commit(queue.claim(), Merged(first, 0))
    so_far = queue.store.stream(job_id, "result")[2]
    queue.commit(queue.claim(), ran(1))
    queue.commit(queue.claim(), Merged(last, 0))
    queue.store.tidy(1)
    final = queue.store.stream(job_id, "result")[2]
    assert (so_far.whole(), final.whole()) == (first, last)
    assert len(last) < queue.store.usage("").own == state(queue, job_id).stored_bytes < len(last) + 2000
    queue.delete(job_id, "")
    queue.store.tidy(10)
    assert queue.store.usage("").own == 0
    if isinstance(queue.store, SqliteStore):
        with contextlib.closing(sqlite3.connect(queue.store.path)) as database:
            assert database.execute("SELECT count(*) FROM parts").fetchone() == (0,)
    with pytest.raises(UnknownJob):
        final.whole()


def test_keys_take_turns_whatever_they_have_queued(queue):
    for owner, jobs in [("alpha", 15), ("beta", 3), ("gamma", 1)]:
        for _ in range(jobs):
            submit(queue, 5, owner=owner)
    owners = [queue.claim().job.owner for _ in range(7)]
    assert owners == ["alpha", "beta", "gamma", "alpha", "beta", "alpha", "beta"]


def test_a_key_that_holds_the_processes_goes_last(queue):
    for owner in ["alpha", "beta", "beta"]:
        submit(queue, 5, owner=owner)
    assert [queue.claim(busy=Counter(alpha=1)).job.owner for _ in range(3)] == ["beta", "beta", "alpha"]


def test_no_key_fills_the_queue_for_the_others(queue):
    accepted = Counter()
    for owner in ["alpha", "beta", "gamma"]:
        with pytest.raises(QueueFull, match="its share"):
            while submit(queue, 5, owner=owner):
                accepted[owner] += 1
    assert accepted == {"alpha": QUEUE_LIMIT // 2, "beta": QUEUE_LIMIT // 4, "gamma": QUEUE_LIMIT // 8}


def test_a_cancel_overrides_the_time_limit_and_lets_the_merge_finish(queue):
    job_id = submit(queue, 100)
    queue.commit(queue.claim(), dataclasses.replace(ran(5), interrupted=True))
    merge = queue.claim()
    queue.cancel(job_id, "")
    assert queue.renew(merge).ending == "cancelled"
    queue.commit(merge, Merged(b"{}", 0))
    assert (state(queue, job_id).status, queue.store.read(job_id, "result")[1]) == ("cancelled", [b"{}"])


def test_a_stopped_job_is_merged_before_its_owner_s_other_jobs(queue):
    job_id, *_ = [submit(queue, 100) for _ in range(3)]
    queue.commit(queue.claim(), ran(5))
    queue.cancel(job_id, "")
    for spare in (False, True):
        claim = queue.claim(spare)
        assert claim.job.id == job_id
        queue.release(claim)


def test_two_waits_for_the_compiler_at_once_are_excused_once(queue):
    job_id = submit(queue, 100)
    queue.commit(queue.claim(), ran(1))
    deadline, claims = state(queue, job_id).deadline, [queue.claim(), queue.claim()]
    for claim in claims:
        assert queue.renew(claim, paused=1000, compiling=True).compiling
    assert state(queue, job_id).deadline == pytest.approx(deadline + 1000, rel=0, abs=100)
