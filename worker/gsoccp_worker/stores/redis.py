"""The shared store. A job is changed by reading it, then writing it back through a script if no one else has.

Keys, all under `gsoccp:`:
    format                    the format's version
    job:ID                    a hash: state, revision, the blobs, piece:FIRST for each piece, and payload:1,
                              payload:2 and so on for the further parts of a long payload
    pieces:ID                 each piece's first unit, scored by its last
    turn, spare_turn, due     job ids, scored by that property
    owner:OWNER, status:NAME  job ids by creation time, and by status
    key:OWNER:KEY             the job of an idempotency key
    nodes                     NAME:SLOTS of each warm node, scored by when its heartbeat runs out
"""

import contextlib
import dataclasses
import secrets
import threading
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any, get_args

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from gsoccp_worker.errors import CannotStart, NewerFormat, QueueFull, StoreDown, StoreFull, UnknownJob
from gsoccp_worker.state import JobState, Status
from gsoccp_worker.stores.store import FORMAT, Blob, Draft, Index, Listener, StoredPiece, Value

PREFIX = "gsoccp:"

_CONNECT_SECONDS = 2
# For a whole write, which may carry a result of hundreds of megabytes.
_TIMEOUT_SECONDS = 15
_HEARTBEAT_LASTS_SECONDS = 5
# Redis serves no one else while it copies a value, so a long payload travels in parts.
_PART_BYTES = 2**22
_STAGED_FOR_SECONDS = 600
_MAX_INDEX = 2**62
_ENDED = f"{PREFIX}ended"

Command = tuple[str | bytes | float, ...]


class RedisStore:
    """Redis need not be up yet. No command is retried here, as one whose answer was lost may have been applied."""

    def __init__(self, url: str) -> None:
        try:
            self._redis: Any = redis.Redis.from_url(
                url,
                socket_connect_timeout=_CONNECT_SECONDS,
                socket_timeout=_TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
                max_connections=10_000,  # one per thread; the default of 100 is too few for a large node
            )
        except ValueError as error:
            raise CannotStart(f"--redis-url: {error}") from error
        self._script = self._redis.register_script((resources.files(__package__) / "apply.lua").read_text())
        self._closed = threading.Event()
        try:
            self.workers()
        except StoreDown as error:
            if isinstance(error, NewerFormat):
                raise
            if isinstance(error.__cause__, redis.AuthenticationError):
                raise CannotStart(f"--redis-url: Redis refused the login ({error.__cause__})") from error

    def now(self) -> float:
        with _translated():
            return _seconds(self._redis.time())

    def insert(self, draft: Draft, limit: int) -> JobState | None:
        job, key = draft.job, _idempotency_key(draft.job)
        payload = draft.blobs["payload"]
        self._stage_further_parts(job.id, payload)
        commands = _writes(dataclasses.replace(draft, blobs=draft.blobs | {"payload": payload[:_PART_BYTES]}), None)
        commands += [("PERSIST", _job_key(job.id)), ("ZADD", f"{PREFIX}owner:{job.owner}", job.created_at, job.id)]
        if key:
            commands.append(("SET", key, job.id))
        verdict, earlier = self._apply(("new", key, limit), commands)
        if verdict != b"applied" and len(payload) > _PART_BYTES:
            with _translated():
                self._redis.unlink(_job_key(job.id))
        if verdict == b"full":
            raise QueueFull(limit)
        return JobState.model_validate_json(earlier) if verdict == b"repeated" else None

    def update(self, job_id: str, change: Callable[[Draft], Value]) -> Value:
        while True:
            with _translated():
                pipeline = self._redis.pipeline(transaction=False)
                (state, revision), now = pipeline.hmget(_job_key(job_id), "state", "revision").time().execute()
            if state is None:
                raise UnknownJob
            draft = Draft(JobState.model_validate_json(state), _seconds(now))
            status, value = draft.job.status, change(draft)
            if draft.job.model_dump_json().encode() == state:
                return value
            if self._apply(("unchanged", _job_key(job_id), revision), _writes(draft, status))[0] == b"applied":
                return value

    def delete(self, job: JobState) -> None:
        commands: list[Command] = [("UNLINK", _job_key(job.id), f"{PREFIX}pieces:{job.id}")]
        commands += [("ZREM", PREFIX + index, job.id) for index in (*get_args(Index), f"owner:{job.owner}")]
        commands += [("SREM", f"{PREFIX}status:{status}", job.id) for status in get_args(Status)]
        commands += [("UNLINK", key)] if (key := _idempotency_key(job)) else []
        commands.append(("PUBLISH", _ENDED, job.id))
        while True:
            with _translated():
                revision = self._redis.hget(_job_key(job.id), "revision")
            # A second delete must not take the idempotency key from a later job.
            if revision is None or self._apply(("unchanged", _job_key(job.id), revision), commands)[0] == b"applied":
                return

    def read(self, job_id: str, *names: Blob) -> tuple[JobState, list[bytes]]:
        with _translated():
            state, *blobs = self._redis.hmget(_job_key(job_id), "state", *names)
        if state is None:
            raise UnknownJob
        named = zip(names, (blob or b"" for blob in blobs), strict=True)
        whole = [self._whole_payload(job_id, blob) if name == "payload" else blob for name, blob in named]
        return JobState.model_validate_json(state), whole

    def piece(self, job_id: str, unit: int) -> StoredPiece | None:
        with _translated():
            found = self._redis.zrangebyscore(f"{PREFIX}pieces:{job_id}", f"({unit}", "+inf", 0, 1, withscores=True)
            for first, last in found:
                if data := self._redis.hget(_job_key(job_id), b"piece:" + first):
                    return StoredPiece(int(first), int(last), data)
        return None

    def lowest(self, index: Index, count: int, below: float) -> list[str]:
        with _translated():
            return [name.decode() for name in self._redis.zrangebyscore(PREFIX + index, "-inf", f"({below}", 0, count)]

    def newest(self, owner: str, offset: int, limit: int) -> tuple[int, list[str]]:
        key, offset = f"{PREFIX}owner:{owner}", min(offset, _MAX_INDEX)
        with _translated():
            total, ids = self._redis.pipeline().zcard(key).zrevrange(key, offset, offset + limit).execute()
        return total, [job_id.decode() for job_id in ids[:limit]]

    def counts(self) -> dict[Status, int]:
        with _translated():
            pipeline = self._redis.pipeline(transaction=False)
            for status in get_args(Status):
                pipeline.scard(f"{PREFIX}status:{status}")
            return dict(zip(get_args(Status), pipeline.execute(), strict=True))

    def listen(self, on_ended: Listener) -> None:
        threading.Thread(target=self._listen, args=[on_ended], name="subscriber", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def heartbeat(self, node: str, slots: int) -> None:
        """Say that a node has that many warm solver processes; with none, withdraw it."""
        key, now = f"{PREFIX}nodes", self.now()
        with _translated():
            pipeline = self._redis.pipeline().zremrangebyscore(key, "-inf", now)
            if slots:
                pipeline.zadd(key, {f"{node}:{slots}": now + _HEARTBEAT_LASTS_SECONDS}).execute()
            elif own := [name for name in self._redis.zrange(key, 0, -1) if name.startswith(node.encode())]:
                pipeline.zrem(key, *own).execute()

    def workers(self) -> int:
        with _translated():
            if (found := int(self._redis.get(f"{PREFIX}format") or 0)) > FORMAT:
                raise NewerFormat(found, FORMAT)
            nodes = self._redis.zrangebyscore(f"{PREFIX}nodes", self.now(), "+inf")
        return sum(int(node.rpartition(b":")[2]) for node in nodes)

    def length(self, key: str) -> int:
        with _translated():
            return self._redis.llen(key)

    def _stage_further_parts(self, job_id: str, payload: bytes) -> None:
        """They expire unless the job is then stored."""
        for part, start in enumerate(range(_PART_BYTES, len(payload), _PART_BYTES), start=1):
            with _translated():
                staging = self._redis.pipeline()
                staging.hset(_job_key(job_id), f"payload:{part}", payload[start : start + _PART_BYTES])
                staging.expire(_job_key(job_id), _STAGED_FOR_SECONDS).execute()

    def _whole_payload(self, job_id: str, first_part: bytes) -> bytes:
        parts = [first_part]
        while len(parts[-1]) == _PART_BYTES:
            with _translated():
                revision, part = self._redis.hmget(_job_key(job_id), "revision", f"payload:{len(parts)}")
            if revision is None:
                raise UnknownJob
            parts.append(part or b"")
        return b"".join(parts)

    def _apply(self, condition: Command, commands: list[Command]) -> tuple[bytes, bytes]:
        words = [word for command in commands for word in (len(command), *command)]
        with _translated():
            verdict, detail = self._script(args=[PREFIX, FORMAT, *condition, *words])
        if verdict == b"newer":
            raise NewerFormat(detail.decode(), FORMAT)
        return verdict, detail

    def _listen(self, on_ended: Listener) -> None:
        """One subscription serves all of a process's waiting requests."""
        while not self._closed.is_set():
            with contextlib.suppress(redis.RedisError, OSError), self._redis.pubsub() as subscription:
                subscription.subscribe(_ENDED)
                while not self._closed.is_set():
                    if message := subscription.get_message(ignore_subscribe_messages=True, timeout=1):
                        on_ended(message["data"].decode(), None)
            self._closed.wait(0.2)


def _writes(draft: Draft, earlier_status: Status | None) -> list[Command]:
    job, key = draft.job, _job_key(draft.job.id)
    commands: list[Command] = [("HSET", key, "state", job.model_dump_json(), "revision", secrets.token_hex(8))]
    commands += [("HSET", key, name, data) for name, data in draft.blobs.items()]
    if piece := draft.piece:
        commands.append(("HSET", key, f"piece:{piece.first}", piece.data))
        commands.append(("ZADD", f"{PREFIX}pieces:{job.id}", piece.last, piece.first))
    for index in get_args(Index):
        score = getattr(job, index)
        commands.append(("ZREM", PREFIX + index, job.id) if score is None else ("ZADD", PREFIX + index, score, job.id))
    if job.status != earlier_status:
        commands.append(("SADD", f"{PREFIX}status:{job.status}", job.id))
        commands += [("SREM", f"{PREFIX}status:{earlier_status}", job.id)] if earlier_status else []
    if job.ended:
        commands.append(("PUBLISH", _ENDED, job.id))
    return commands


def _job_key(job_id: str) -> str:
    return f"{PREFIX}job:{job_id}"


def _idempotency_key(job: JobState) -> str:
    return "" if job.idempotency_key is None else f"{PREFIX}key:{job.owner}:{job.idempotency_key}"


def _seconds(time: tuple[int, int]) -> float:
    return time[0] + time[1] / 1e6


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    """The messages reach callers, so they do not say where Redis is."""
    try:
        yield
    except redis.RedisError as error:
        if isinstance(error, redis.OutOfMemoryError) or "MISCONF" in str(error):
            raise StoreFull("The job store cannot be written: Redis's memory or disk is full.") from error
        raise StoreDown(f"The job store, Redis, cannot be used just now ({type(error).__name__}).") from error
