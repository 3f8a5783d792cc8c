import pytest

from tests.http.cases import ENDLESS
from tests.servers import Deployment


@pytest.fixture(scope="package")
def guarded(tmp_path_factory):
    """A service with keys and tight limits, which a proxy would offer under /solver."""
    settings = {
        "GSOCCP_API_KEYS": "alice-key, bob-key,fuzzer-key",
        "GSOCCP_MAX_BODY_BYTES": 100_000,
        "GSOCCP_MAX_QUEUED_JOBS": 3,
        "GSOCCP_MAX_CONNECTIONS": 60,
        "GSOCCP_HEADER_SECONDS": 2,
        "GSOCCP_STALL_SECONDS": 2,
        "GSOCCP_ROOT_PATH": "solver/",
        "GSOCCP_ALLOWED_ORIGINS": "https://Lab.example/",
    }
    with Deployment(tmp_path_factory.mktemp("guarded"), workers=1, env=settings) as deployment:
        yield deployment


@pytest.fixture
def endless_job(server):
    """The path of a job that is still running when the test ends."""
    path = server.http.post("/solve", json=ENDLESS).headers["Location"]
    yield path
    server.http.delete(path)
