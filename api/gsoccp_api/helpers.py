"""Processes that run a function for the API.

The standard pools first copy each message whole while holding the GIL, which stalls the event loop on a large body.
Pickling straight onto a pipe does not: long byte strings pass in writes and reads that release it.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, Any, TypeVar

Value = TypeVar("Value")


class HelperEnded(Exception):
    pass


class Helpers:
    """Each starts when it is first needed. One that ends fails its own call only."""

    def __init__(self, most: int) -> None:
        self._threads = ThreadPoolExecutor(most, "helper")
        self._lock = threading.Lock()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: set[subprocess.Popen[bytes]] = set()

    @property
    def one_is_idle(self) -> bool:
        return bool(self._idle)

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        return self._threads.submit(self._call, function, arguments)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in list(self._all):
            process.kill()
        while self._idle:
            self._discard(self._idle.pop())

    def _call(self, function: Callable[..., Value], arguments: tuple[Any, ...]) -> Value:
        process = self._take()
        assert process.stdin and process.stdout
        try:
            _send((function, arguments), process.stdin)
            value, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._discard(process)
            raise HelperEnded(f"exit status {process.returncode}") from None
        self._idle.append(process)
        if error is not None:
            raise error
        return value

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            while self._idle:
                if (process := self._idle.pop()).poll() is None:
                    return process
                self._discard(process)
        command = [sys.executable, "-P", "-m", __name__]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self._all.add(
            process := subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        )
        return process

    def _discard(self, process: subprocess.Popen[bytes]) -> None:
        self._all.discard(process)
        with contextlib.suppress(OSError), process:
            process.kill()


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments), None
    except Exception as error:
        error.add_note(f"In a helper process:\n{traceback.format_exc()}")
        return None, error


def _serve() -> None:
    # Ctrl-C reaches the whole process group. A helper ends when the API closes its pipe, or dies.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            _send(_outcome(*pickle.load(sys.stdin.buffer)), answers)


if __name__ == "__main__":
    _serve()
