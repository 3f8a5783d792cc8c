import contextlib
import sqlite3
import tempfile

import pytest

from gsoccp_worker.errors import CannotStart
from gsoccp_worker.stores.sqlite import FILE_NAME, SqliteStore
from tests.jobs.workloads import answer, medium, undisturbed
from tests.servers import Deployment


def test_two_services_share_a_data_directory(tmp_path):
    with Deployment(tmp_path, workers=1) as first, Deployment(tmp_path, workers=1) as second:
        job_id = first.http.post("/solve", json=medium()).json()["id"]
        assert answer(second.http.get(f"/jobs/{job_id}?wait=60").json()["result"]) == undisturbed(medium())
    database = sqlite3.connect(first.data_dir / FILE_NAME)
    assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    database.close()


def test_with_no_writable_home_jobs_go_to_a_private_temporary_directory(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file"))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    store = SqliteStore(None)
    store.close()
    assert store.path.parent.parent == tmp_path
    assert store.path.parent.stat().st_mode & 0o077 == 0


def test_the_store_is_private_in_a_folder_that_is_not(tmp_path):
    tmp_path.chmod(0o755)
    with contextlib.closing(SqliteStore(tmp_path)):
        assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("someone's notes\n" * 100)
    with pytest.raises(CannotStart, match="--data-dir"):
        SqliteStore(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "someone's notes\n" * 100
