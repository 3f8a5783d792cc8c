"""The process that loads the solver once and forks solver processes on request, each in a few milliseconds."""

import contextlib
import ctypes
import gc
import os
import resource
import signal
import socket
import struct
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from gsoccp_worker.logs import configure_logging, log
from gsoccp_worker.settings import Settings

FORK, KILL = range(2)
MESSAGE = struct.Struct("ii")

_PR_SET_PDEATHSIG = 1
# The supervisor holds resident memory to the cap. Address space gets more room, as SuperLU reserves far more than it
# touches; its limit only stops a leap between two of the supervisor's looks.
_RESERVE_FACTOR = 4
_RESERVE_BYTES = 2**30


def main(supervisor: int, settings: Settings) -> None:
    # A terminal or a service manager signals every process; ending these in order is the supervisor's job.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=[supervisor], daemon=True).start()
    configure_logging(settings)
    from gsoccp.warmup import warm_up  # the supervisor imports this module too, and must stay light
    from gsoccp_worker.solvers.executor import serve

    warm_up(log)
    gc.freeze()
    with socket.socket(fileno=sys.stdin.fileno()) as requests, contextlib.suppress(ConnectionError):
        requests.send(b"!")
        while (received := socket.recv_fds(requests, MESSAGE.size, 2))[0]:
            request, pid = MESSAGE.unpack(received[0])
            answer = _fork(serve, received[1], settings.memory_limit_mb) if request == FORK else _kill(pid)
            requests.send(MESSAGE.pack(request, answer))


def _die_with(supervisor: int) -> None:
    while os.getppid() == supervisor:
        time.sleep(0.2)
    os._exit(1)


def _fork(serve: Callable[[int, int], None], descriptors: list[int], memory_limit_mb: int) -> int:
    parent = os.getpid()
    if pid := os.fork():
        for descriptor in descriptors:
            os.close(descriptor)
        return pid
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
        _confine(parent, memory_limit_mb)
        serve(*descriptors)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _confine(parent: int, memory_limit_mb: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform != "linux":
        threading.Thread(target=_die_with, args=[parent], daemon=True).start()
        return
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with contextlib.suppress(ValueError, OverflowError):  # a lower limit is in force already
        limit = _RESERVE_FACTOR * memory_limit_mb * 2**20 + _RESERVE_BYTES
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    # Short of memory, the kernel should take a solver rather than the service.
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _kill(pid: int) -> int:
    """Children are reaped only here, so the id cannot have passed to another process."""
    try:
        reaped, status = os.waitpid(pid, os.WNOHANG)
    except ChildProcessError:  # it was an earlier nursery's
        return -signal.SIGKILL
    if not reaped:
        os.kill(pid, signal.SIGKILL)
        _, status = os.waitpid(pid, 0)
    return os.waitstatus_to_exitcode(status)
