"""The inside of a helper. It answers calls until its socket closes, and any helper can fork another."""

import contextlib
import gc
import json
import os
import pickle
import signal
import socket
import sys
import time
import traceback
from typing import Any

from gsoccp_api.helpers import tasks
from gsoccp_api.helpers.messages import FORK, LENGTHS, NO_DATA, frame
from gsoccp_worker.logs import configure_logging
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.confinement import confine


def serve(link: socket.socket, parent: int, memory_limit_mb: int) -> None:
    confine(parent, memory_limit_mb)
    with contextlib.suppress(ConnectionError, EOFError):
        link.sendall(frame(os.getpid()))
        while (received := socket.recv_fds(link, LENGTHS.size, 1))[0]:
            if received[0] == FORK:
                _fork(link, received[1][0], memory_limit_mb)
            else:
                _answer(link, *LENGTHS.unpack(received[0]))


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


def _fork(link: socket.socket, descriptor: int, memory_limit_mb: int) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no child is left a zombie
    gc.freeze()
    parent = os.getpid()
    with socket.socket(fileno=descriptor) as theirs, contextlib.suppress(OSError):
        if os.fork() == 0:
            try:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                link.close()
                serve(theirs, parent, memory_limit_mb)
            finally:
                os._exit(0)


if __name__ == "__main__":
    # A terminal or a service manager signals every process; ending these is the API's job.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    configure_logging(settings := Settings(**json.loads(sys.argv[3])))
    serve(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]), settings.memory_limit_mb)
