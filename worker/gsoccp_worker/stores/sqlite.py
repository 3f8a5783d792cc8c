"""The embedded store: one SQLite file in WAL mode, which several services may share."""

import contextlib
import os
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, get_args

import platformdirs

from gsoccp_worker.errors import CannotStart, NewerFormat, QueueFull, StoreDown, StoreFull, UnknownJob
from gsoccp_worker.state import JobState, Status
from gsoccp_worker.stores.store import FORMAT, Blob, Draft, Index, Listener, StoredPiece, Value

FILE_NAME = "jobs.sqlite3"

_BUSY_SECONDS = 10
_MAX_INTEGER = 2**63 - 1
_SCHEMA = """
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, owner TEXT NOT NULL, idempotency_key TEXT,
    status TEXT NOT NULL, turn REAL, spare_turn REAL, due REAL, state TEXT NOT NULL
);
CREATE INDEX jobs_by_owner ON jobs (owner);
CREATE INDEX jobs_by_status ON jobs (status);
CREATE UNIQUE INDEX jobs_by_key ON jobs (owner, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX jobs_by_turn ON jobs (turn) WHERE turn IS NOT NULL;
CREATE INDEX jobs_by_spare_turn ON jobs (spare_turn) WHERE spare_turn IS NOT NULL;
CREATE INDEX jobs_by_due ON jobs (due) WHERE due IS NOT NULL;
CREATE TABLE blobs (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, name TEXT NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (job, name)
);
CREATE TABLE pieces (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE, first INTEGER NOT NULL, last INTEGER NOT NULL,
    data BLOB NOT NULL, PRIMARY KEY (job, last)
)
"""


class SqliteStore:
    def __init__(self, directory: Path | None) -> None:
        self.path = (directory.expanduser() if directory else _default_directory()) / FILE_NAME
        self._listeners: list[Listener] = []
        # SQLite's own wait for its write lock sleeps, so this process's writers queue here instead.
        self._writing = threading.Lock()
        self._readers: list[sqlite3.Connection] = []
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._writer = self._connect()
            self._prepare()
        except NewerFormat:
            raise
        except (OSError, sqlite3.Error, StoreDown) as error:
            raise CannotStart(f"Jobs cannot be kept in {self.path}: {error}. Choose another --data-dir.") from error

    def now(self) -> float:
        return time.time()

    def insert(self, draft: Draft, limit: int) -> JobState | None:
        job = draft.job
        with self._transaction() as database:
            if job.idempotency_key is not None:
                query = "SELECT state FROM jobs WHERE owner = ? AND idempotency_key = ?"
                if row := database.execute(query, (job.owner, job.idempotency_key)).fetchone():
                    return JobState.model_validate_json(row[0])
            added = database.execute(
                "INSERT INTO jobs SELECT NULL, ?, ?, ?, ?, ?, ?, ?, ?"
                " WHERE (SELECT count(*) FROM jobs WHERE status IN ('queued', 'running')) < ?",
                (job.id, job.owner, job.idempotency_key, *_indexed(job), job.model_dump_json(), limit),
            )
            if not added.rowcount:
                raise QueueFull(limit)
            self._attach(added.lastrowid, draft)
        return None

    def update(self, job_id: str, change: Callable[[Draft], Value]) -> Value:
        with self._transaction() as database:
            row = database.execute("SELECT number, state FROM jobs WHERE id = ?", (job_id,)).fetchone()
            if row is None:
                raise UnknownJob
            draft = Draft(JobState.model_validate_json(row[1]), self.now())
            value = change(draft)
            if (state := draft.job.model_dump_json()) == row[1]:
                return value
            database.execute(
                "UPDATE jobs SET status = ?, turn = ?, spare_turn = ?, due = ?, state = ? WHERE number = ?",
                (*_indexed(draft.job), state, row[0]),
            )
            self._attach(row[0], draft)
        if draft.job.ended:
            self._announce(job_id, draft)
        return value

    def delete(self, job: JobState) -> None:
        with self._transaction() as database:
            database.execute("DELETE FROM jobs WHERE id = ?", (job.id,))
        self._announce(job.id, None)

    def read(self, job_id: str, *names: Blob) -> tuple[JobState, list[bytes]]:
        blobs = ", (SELECT data FROM blobs WHERE job = number AND name = ?)" * len(names)
        for state, *found in self._select(f"SELECT state{blobs} FROM jobs WHERE id = ?", *names, job_id):
            return JobState.model_validate_json(state), [blob or b"" for blob in found]
        raise UnknownJob

    def piece(self, job_id: str, unit: int) -> StoredPiece | None:
        query = (
            "SELECT first, last, data FROM pieces WHERE job = (SELECT number FROM jobs WHERE id = ?) AND last > ?"
            " ORDER BY last LIMIT 1"
        )
        return next((StoredPiece(*row) for row in self._select(query, job_id, unit)), None)

    def lowest(self, index: Index, count: int, below: float) -> list[str]:
        rows = self._select(f"SELECT id FROM jobs WHERE {index} < ? ORDER BY {index} LIMIT ?", below, count)
        return [job_id for (job_id,) in rows]

    def newest(self, owner: str, offset: int, limit: int) -> tuple[int, list[str]]:
        [(total,)] = self._select("SELECT count(*) FROM jobs WHERE owner = ?", owner)
        query = "SELECT id FROM jobs WHERE owner = ? ORDER BY number DESC LIMIT ? OFFSET ?"
        return total, [job_id for (job_id,) in self._select(query, owner, limit, min(offset, _MAX_INTEGER))]

    def counts(self) -> dict[Status, int]:
        found = dict(self._select("SELECT status, count(*) FROM jobs GROUP BY status"))
        return {status: found.get(status, 0) for status in get_args(Status)}

    def listen(self, on_ended: Listener) -> None:
        self._listeners.append(on_ended)

    def close(self) -> None:
        with self._writing:
            for connection in [*self._readers, self._writer]:
                connection.close()

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)

    def _prepare(self) -> None:
        if (found := self._writer.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
            raise NewerFormat(found, FORMAT)
        # A change of journal mode does not wait for another service that is making the same change.
        for _ in range(100):
            with contextlib.suppress(sqlite3.OperationalError):
                self._writer.execute("PRAGMA journal_mode = WAL")
                break
            time.sleep(0.02)
        for pragma in ("synchronous = NORMAL", "foreign_keys = ON", f"journal_size_limit = {2**26}"):
            self._writer.execute(f"PRAGMA {pragma}")
        with self._transaction() as database:
            if database.execute("PRAGMA user_version").fetchone()[0] == 0:
                for statement in [*_SCHEMA.split(";"), f"PRAGMA user_version = {FORMAT}"]:
                    database.execute(statement)

    def _attach(self, number: int | None, draft: Draft) -> None:
        for name, data in draft.blobs.items():
            self._writer.execute("REPLACE INTO blobs VALUES (?, ?, ?)", (number, name, data))
        if draft.piece:
            self._writer.execute("INSERT INTO pieces VALUES (?, ?, ?, ?)", (number, *draft.piece))

    def _announce(self, job_id: str, last_write: Draft | None) -> None:
        for listener in self._listeners:
            listener(job_id, last_write)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._writing, _translated():
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.execute("COMMIT")
            finally:
                self._writer.rollback()

    def _select(self, query: str, *values: object) -> list[Any]:
        with _translated():
            try:
                reader = self._readers.pop()
            except IndexError:
                reader = self._connect()
            try:
                return reader.execute(query, values).fetchall()
            finally:
                self._readers.append(reader)


def _indexed(job: JobState) -> tuple[object, ...]:
    return job.status, job.turn, job.spare_turn, job.due


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        # A quota or a file size limit is reported as a failed write.
        if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE):
            raise StoreFull(f"The job store cannot be written: its disk is full ({error}).") from error
        raise StoreDown(f"The job store cannot be used just now ({error}).") from error


def _default_directory() -> Path:
    """The user's data directory or, with no writable home, a private one among the temporary files."""
    for path in (platformdirs.user_data_path("gsoccp"), Path(tempfile.gettempdir()) / f"gsoccp-data-{os.getuid()}"):
        with contextlib.suppress(OSError):
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if path.lstat().st_uid == os.getuid() and os.access(path, os.W_OK):
                return path
    raise CannotStart("There is no writable place to keep jobs. Give one with --data-dir.")
