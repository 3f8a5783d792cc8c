"""The inside of a helper, which answers calls until its socket closes."""

import contextlib
import json
import pickle
import socket
import time
import traceback
from typing import Any

from gsoccp import intake, warmup
from gsoccp.compiled.cache import cache_directory
from gsoccp.compiled.waiting import deadline_paused
from gsoccp_api import samples
from gsoccp_api.helpers import tasks
from gsoccp_api.helpers.messages import LENGTHS, NO_DATA, frame
from gsoccp_worker.logs import log


def load_reading() -> None:
    """Only what reading a request needs, so that a first start takes jobs early."""
    with deadline_paused(
        None, compiling=lambda: log("Compiling the kernels for reading requests, which wait meanwhile.")
    ):
        intake.accept("solve", json.dumps(samples.EXPRESSIONS).encode())
    if cache_directory() is None:  # then only this process can pass kernels on
        warmup.warm_up_checks(log)


def serve(descriptors: list[int], _memory_limit_mb: int) -> None:
    with socket.socket(fileno=descriptors[0]) as link, contextlib.suppress(ConnectionError, EOFError):
        while True:
            _answer(link, *LENGTHS.unpack(_receive(link, LENGTHS.size)))


def _answer(link: socket.socket, call_size: int, body_size: int) -> None:
    name, arguments = pickle.loads(_receive(link, call_size))
    value, data, error = _outcome(name, _receive(link, body_size), arguments)
    link.sendall(frame((value, error, time.process_time()), NO_DATA if data is None else len(data)))
    if data:
        link.sendall(data)


def _receive(link: socket.socket, size: int) -> bytes:
    if len(data := link.recv(size, socket.MSG_WAITALL) if size else b"") < size:
        raise EOFError
    return data


def _outcome(name: str, body: bytes, arguments: tuple[Any, ...]) -> tuple[Any, bytes | None, Exception | None]:
    try:
        value, data = getattr(tasks, name)(body, *arguments)
    except tasks.EXPECTED as error:
        return None, None, error
    except Exception:
        return None, None, RuntimeError(f"In a helper process:\n{traceback.format_exc()}")
    return value, data, None
