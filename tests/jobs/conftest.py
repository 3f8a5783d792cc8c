import contextlib
import functools

import pytest

from tests.jobs.cluster import MODES, Cluster
from tests.servers import Process, free_port, require, wait_until


@pytest.fixture(scope="package")
def clusters(tmp_path_factory):
    """Each mode's cluster, started when it is first asked for."""
    with contextlib.ExitStack() as started:
        yield functools.cache(lambda mode: started.enter_context(Cluster(tmp_path_factory.mktemp(mode), mode)))


@pytest.fixture(params=MODES)
def mode(request):
    return request.param


@pytest.fixture
def service(clusters, mode):
    """Two solver slots on either store, with no jobs and every process up."""
    cluster = clusters(mode)
    cluster.revive()
    yield cluster
    cluster.revive()
    for job in cluster.http.get("/jobs", params={"limit": 1000}).json()["jobs"]:
        cluster.http.delete(f"/jobs/{job['id']}")


@pytest.fixture
def redis_url(tmp_path):
    """An empty Redis, and nothing else."""
    port = free_port()
    command = [require("redis-server"), "--bind", "127.0.0.1", "--port", port, "--dir", tmp_path, "--save", ""]
    server = Process(command, tmp_path / "redis.log").start()
    try:
        wait_until(lambda: "Ready to accept" in server.log, what="Redis", pause=0.01)
        yield f"redis://127.0.0.1:{port}/0"
    finally:
        server.kill_all()
