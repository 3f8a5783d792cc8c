import contextlib
import functools

import pytest

from gsoccp_worker.stores.redis import RedisStore
from gsoccp_worker.stores.sqlite import SqliteStore
from tests.jobs.cluster import MODES, Cluster
from tests.jobs.playing import queue_on
from tests.jobs.redis_servers import RedisServer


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
def start_redis(tmp_path):
    """Starts empty Redis servers, with the settings given."""
    with contextlib.ExitStack() as started:
        yield lambda *settings: started.enter_context(RedisServer(tmp_path, *settings))


@pytest.fixture
def redis_url(start_redis):
    return start_redis().url


@pytest.fixture(params=["sqlite", "redis"])
def queue(request, tmp_path):
    store = SqliteStore(tmp_path) if request.param == "sqlite" else RedisStore(request.getfixturevalue("redis_url"))
    yield queue_on(store)
    store.close()
