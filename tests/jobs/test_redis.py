"""Redis as it is really run: it evicts, fills up, fails over, asks for logins, and serves other applications too."""

import contextlib
import json
import re
import resource
import subprocess
import time

import pytest
import redis

from gsoccp.work.piece import Piece
from gsoccp_worker.errors import CannotStart, ShareFull, StoreDown, StoreFull, TooLongToStore
from gsoccp_worker.solvers.messages import Merged
from gsoccp_worker.state import FIRST_PREVIEW_SECONDS
from gsoccp_worker.stores.redis import RedisStore
from gsoccp_worker.stores.redis_link import connection_options
from tests.jobs.cluster import entries, only_redis
from tests.jobs.playing import queue_on, ran, state, stored_piece, submit
from tests.jobs.redis_servers import Address, tls_settings
from tests.jobs.workloads import SMALL, answer, identity, medium, nothing_but_solutions, undisturbed
from tests.servers import GSOCCP, ROOT, Deployment, environment, wait_until

MANUAL = (ROOT / "docs/operating.md").read_text()
[USER] = re.findall(r"^user (gsoccp .*)$", MANUAL, re.MULTILINE)
MEGABYTE = 2**20


def add_user(server, *changes):
    server.client.execute_command("ACL SETUSER", *USER.split(), *changes)
    return server.url.replace("//", "//gsoccp:PASSWORD@")


def leave_room(server, size):
    server.client.config_set("maxmemory", server.client.info("memory")["used_memory"] + size)


def test_a_hosted_redis(start_redis, tmp_path):
    """TLS, the manual's user, options in the URL, another Celery application's task, and a failover under a job."""
    (first_port, first, certificate), (second_port, second, _) = tls_settings(tmp_path), tls_settings(tmp_path)
    primary = start_redis(*first, "--repl-diskless-sync-delay", 0)
    replica = start_redis(*second, "--replicaof", "127.0.0.1", primary.port, "--repl-diskless-sync-delay", 0)
    add_user(primary), add_user(replica)
    theirs = redis.Redis(port=primary.port, host="127.0.0.1", db=2)
    theirs.hset("unacked", "tag", json.dumps([{"body": "", "properties": {}, "headers": {}}, "", "their-queue"]))
    theirs.zadd("unacked_index", {"tag": time.time() - 7200})
    options = "db=2&socket_timeout=5&health_check_interval=30&protocol=2&password=PASSWORD&ssl_min_version=771"
    with contextlib.closing(Address(first_port)) as address:
        url = f"rediss://gsoccp@127.0.0.1:{address.port}/0/?{options}&ssl_cert_reqs=CERT_REQUIRED"
        settings = {"GSOCCP_LOG_LEVEL": "debug", "GSOCCP_LEASE_SECONDS": 2}
        with Deployment(tmp_path, "redis", env=settings, redis_url=f"{url}&ssl_ca_certs={certificate}") as service:
            http, [node] = service.http, service.nodes
            job_id = http.post("/solve", json=medium()).json()["id"]
            wait_until(lambda: entries(node, '"woken"'), what="a wake-up through Celery")
            wait_until(lambda: replica.client.info()["master_link_status"] == "up", what="the replica")
            assert not primary.client.acl_log()
            primary.client.execute_command("FAILOVER")
            wait_until(lambda: replica.client.info()["role"] == "master", what="the failover")
            wait_until(lambda: service.status("/ready") == 503, what="the replica to be noticed")
            address.target = second_port
            service.wait_ready()
            assert answer(http.get(f"/jobs/{job_id}?wait=60").json()["result"]) == undisturbed(medium())
            woken = len(entries(node, '"woken"'))
            wait_until(lambda: http.post("/solve", json=medium()) and len(entries(node, '"woken"')) > woken, pause=0.5)
            assert http.delete(f"/jobs/{job_id}").status_code == 204
            assert node.stop() == 0
            assert "PASSWORD" not in node.log + service.api.log
    assert {key for key in theirs.keys() if not key.startswith(b"gsoccp:")} == {b"unacked", b"unacked_index"}  # noqa: SIM118


def test_a_fault_that_will_not_pass_stops_the_start_with_its_cause(start_redis, tmp_path):
    port, settings, _ = tls_settings(tmp_path)
    server = start_redis(*settings)
    causes = {
        server.url.replace("/0", "/99"): "DB index is out of range",
        server.url.replace("//", "//gsoccp:wrong@"): "refused the login",
        f"{server.url}?pool=3": "'pool'",
        f"{server.url}?db=two": "Invalid value for 'db'",
        f"rediss://127.0.0.1:{port}": "certificate verify failed",
        f"rediss://127.0.0.1:{port}?ssl_ca_certs={tmp_path}/missing": "cannot be read",
        start_redis("--cluster-enabled", "yes", "--cluster-port", tls_settings(tmp_path)[0]).url: "Redis Cluster",
    }
    for url, cause in causes.items():
        with pytest.raises(CannotStart, match=cause):
            RedisStore(url)
    for denied in ("-@scripting", "resetkeys", "-@blocking"):
        with pytest.raises(CannotStart, match=r"no permissions|can't access"):
            RedisStore(add_user(server, denied))
    command = [*GSOCCP, "worker", "--redis-url", next(iter(causes))]
    refusal = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120, check=False)
    assert refusal.returncode == 2 and "DB index is out of range" in refusal.stderr


@pytest.mark.parametrize("password", ["sec/ret", "123/secret", "sec#ret", "12?secret", "sec[ret"])
def test_a_password_that_breaks_the_url_is_not_printed(password):
    with pytest.raises(CannotStart, match="percent-encode") as refusal:
        connection_options(f"redis://user:{password}@127.0.0.1:1/0")
    assert "sec" not in str(refusal.value) and refusal.value.__cause__ is None


def test_a_user_without_channels_or_info_can_do_everything(start_redis):
    queue = queue_on(RedisStore(add_user(start_redis(), "resetchannels", "-info")))
    job_id = submit(queue, 5, owner="alpha")
    queue.cancel(job_id, "alpha")
    queue.store.tidy(1)
    queue.delete(job_id, "alpha")
    assert queue.store.newest("alpha", 0, 10) == (0, [])


def test_evicted_jobs_leave_the_queue_and_the_others_run(start_redis, caplog):
    server = start_redis("--maxmemory-policy", "allkeys-random")
    queue = queue_on(RedisStore(server.url), limit=100)
    assert "may evict" in caplog.text
    keys = {submit(queue, 5, f"key {number}", payload=bytes(50_000)): f"key {number}" for number in range(60)}
    leave_room(server, -2 * MEGABYTE)
    wait_until(lambda: server.client.ping() and server.client.info()["evicted_keys"] > 40, what="evictions")
    server.client.config_set("maxmemory", 0)
    kept = {job_id for job_id in keys if server.client.exists(f"gsoccp:job:{job_id}")}
    assert 0 < len(kept) < 60
    queue.store.tidy(10)
    assert {claim.job.id for claim in iter(queue.claim, None)} == kept
    assert queue.store.counts() == {"queued": 0, "running": len(kept), "finished": 0, "failed": 0, "cancelled": 0}
    for job_id, key in keys.items():
        assert (submit(queue, 5, key) == job_id) == (job_id in kept)


def test_any_one_index_may_go_missing(start_redis):
    queue = queue_on(store := RedisStore((server := start_redis()).url))
    ended, waiting = submit(queue, 5), submit(queue, 5)
    queue.cancel(ended, "")
    for key in ["owners", "turn:", "owner:", "active:", "due", "status:queued", "status:cancelled", "format"]:
        before = server.client.dbsize()
        assert server.client.delete(f"gsoccp:{key}")
        store.tidy(10), store.tidy(10)
        assert server.client.dbsize() == before, key
    assert queue.claim().job.id == waiting and store.newest("", 0, 10) == (2, [waiting, ended])


def test_a_replaced_result_gives_its_room_back_and_none_takes_half_of_what_is_left(start_redis):
    queue = queue_on(RedisStore((server := start_redis()).url))
    job_id = submit(queue, 2)
    queue.commit(queue.claim(), ran(1))
    time.sleep(FIRST_PREVIEW_SECONDS)
    queue.commit(queue.claim(), Merged(bytes(4 * MEGABYTE), 0))
    queue.commit(queue.claim(), ran(1))
    leave_room(server, 10 * MEGABYTE)
    merge = queue.claim()
    with pytest.raises(TooLongToStore):
        queue.commit(merge, Merged(bytes(6 * MEGABYTE), 0))
    queue.commit(merge, Merged(b"{}", 0))
    assert server.client.memory_usage(f"gsoccp:job:{job_id}", samples=0) < MEGABYTE


def test_a_missing_index_of_pieces_is_made_again(start_redis):
    queue = queue_on(RedisStore((server := start_redis()).url))
    job_id, pieces = submit(queue, 100), [Piece(first, 5, False, 0, {}).to_bytes() for first in (0, 5)]
    queue.commit(queue.claim(), ran(5, piece=pieces[0]))
    server.client.delete(f"gsoccp:pieces:{job_id}")
    queue.commit(next(claim for claim in iter(queue.claim, None) if claim.lease.task == "run"), ran(5, piece=pieces[1]))
    assert [stored_piece(queue.store, job_id, unit) for unit in (0, 5, 10)] == [
        (0, 5, pieces[0]),
        (5, 10, pieces[1]),
        None,
    ]


def test_a_request_whose_parts_are_evicted_is_refused(start_redis):
    queue = queue_on(RedisStore((server := start_redis("--maxmemory-policy", "volatile-lru")).url))
    leave_room(server, 8 * MEGABYTE)
    with pytest.raises(StoreFull):
        submit(queue, 5, payload=bytes(14_000_000))
    assert server.client.info()["evicted_keys"] and not server.client.keys("gsoccp:job:*")


def test_a_full_redis_still_lists_cancels_and_deletes(start_redis):
    queue = queue_on(store := RedisStore((server := start_redis()).url))
    job_id = submit(queue, 5)
    server.client.config_set("maxmemory", 1)
    with pytest.raises(StoreFull):
        submit(queue, 5)
    store.heartbeat("node", 2)
    assert (store.workers(), store.newest("", 0, 10)) == (2, (1, [job_id]))
    assert RedisStore(server.url).workers() == 2
    queue.cancel(job_id, "")
    assert state(queue, job_id).status == "cancelled"
    queue.delete(job_id, "")
    assert store.newest("", 0, 10) == (0, [])


def test_no_job_and_no_key_fills_the_store_for_the_others(start_redis):
    queue = queue_on(RedisStore((server := start_redis()).url))
    leave_room(server, 40 * MEGABYTE)
    greedy = submit(queue, 1000, owner="alpha")
    while (claim := queue.claim()) is not None:
        queue.commit(claim, ran(1, piece=bytes(MEGABYTE)) if claim.lease.task == "run" else Merged(b"{}", 0))
    job = state(queue, greedy)
    assert (job.status, job.ending) == ("finished", "storage_limit") and 8 < len(job.done[0]) < 14
    first = submit(queue, 5, "mine", owner="alpha", payload=bytes(MEGABYTE))
    with pytest.raises(ShareFull):
        while submit(queue, 5, owner="alpha", payload=bytes(MEGABYTE)):
            pass
    assert submit(queue, 5, "mine", owner="alpha", payload=bytes(MEGABYTE)) == first
    assert submit(queue, 5, owner="beta", payload=bytes(8 * MEGABYTE))


@pytest.mark.parametrize("syncing", ["always", "everysec"])
def test_a_full_disk_does_what_the_manual_says(start_redis, syncing):
    server = start_redis("--appendonly", "yes", "--appendfsync", syncing)
    queue = queue_on(RedisStore(server.url))
    job_id = submit(queue, 5)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (300_000, 300_000))
    with pytest.raises(StoreDown):
        while submit(queue, 5, payload=bytes(400_000)):
            time.sleep(0.1)
    if syncing == "always":
        server.popen.wait(30)
        server.start()
    assert state(queue, job_id).status == "queued"


@only_redis
def test_a_redis_that_takes_only_short_values_stores_a_long_result(service):
    with redis.Redis.from_url(service.redis_url) as client:
        client.config_set("proto-max-bulk-len", "1mb")
        try:
            job = service.solve(identity(70_000, starts=1))
        finally:
            client.config_set("proto-max-bulk-len", "512mb")
    assert len(json.dumps(job["result"])) > MEGABYTE and job["result"]["outcome"] == "solved"


@only_redis
def test_a_write_that_redis_never_takes_fails_its_job(service):
    with redis.Redis.from_url(service.redis_url) as client:
        client.execute_command("ACL SETUSER default -expire -hexists")  # only long values need them
        try:
            job = service.solve(nothing_but_solutions(40_000, starts=1))  # one start alone makes a long piece
        finally:
            client.execute_command("ACL SETUSER default +@all")
    assert job["finished_at"] and "room" in json.dumps(job["error"] or job["result"]["message"])
    assert service.events(job["id"], "a write was given up")
    assert answer(service.solve(SMALL)["result"]) == undisturbed(SMALL)
