"""What any release stored opens whole in this one, and a newer format is refused."""

import contextlib
import json
import sqlite3
import subprocess

import pytest
import redis

from gsoccp_worker.errors import NewerFormat
from gsoccp_worker.stores.redis import RedisStore
from gsoccp_worker.stores.sqlite import FILE_NAME
from gsoccp_worker.stores.store import FORMAT
from tests.jobs import stored
from tests.servers import GSOCCP, Deployment, environment


def assert_holds(actual, expected, path):
    """Answers may grow, so `actual` may have more fields."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(actual[name], value, f"{path}.{name}")
    elif isinstance(expected, list):
        for index, (item, value) in enumerate(zip(actual, expected, strict=True)):
            assert_holds(item, value, f"{path}[{index}]")
    else:
        assert actual == expected, path


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_stored_jobs_open_whole_and_unended_ones_go_on(version, mode, request, tmp_path):
    recording = json.loads((stored.FOLDER / f"{version}-{mode}.json").read_text())
    with contextlib.ExitStack() as running:
        if mode == "redis":
            service = request.getfixturevalue("service")
            stored.load_redis(recording, service.redis_url)
        else:
            stored.load_sqlite(recording, tmp_path / "data")
            service = running.enter_context(Deployment(tmp_path, workers=1))
        http = service.http
        for path, expected in recording["answers"].items():
            assert_holds(http.get(path).json(), expected, path)
        repeated = http.post("/solve", content=json.dumps(stored.SOLVE), headers=stored.KEY).json()
        assert f"/jobs/{repeated['id']}" in recording["answers"]
        for name, starts in (("begun", 2), ("queued", 3)):
            result = http.get(f"/jobs/{recording[name]}?wait=60").json()["result"]
            assert (result["outcome"], result["summary"]["starts"]) == ("solved", starts)
        assert http.get("/jobs").json()["total"] == 5


def test_a_newer_sqlite_file_is_refused_and_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = (tmp_path / FILE_NAME).read_bytes()
    command = [*GSOCCP, "serve", "--port", "0", "--data-dir", tmp_path]
    refusal = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120, check=False)
    assert refusal.returncode == 2 and f"has format {FORMAT + 1}" in refusal.stderr
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_newer_redis_is_refused_at_the_start_and_later(redis_url):
    store = RedisStore(redis_url)
    with redis.Redis.from_url(redis_url) as client:
        client.set("gsoccp:format", FORMAT + 1)
    for use in (store.workers, lambda: RedisStore(redis_url)):
        with pytest.raises(NewerFormat, match=f"has format {FORMAT + 1}"):
            use()
