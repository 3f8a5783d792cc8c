"""The process that loads the solver once and forks solver processes on request, each in a few milliseconds.

On a first start it serves as soon as the kernels for small problems are compiled. A child compiles the others behind.
"""

import contextlib
import gc
import logging
import os
import select
import signal
import socket
import struct
import sys
import traceback
from collections.abc import Callable

from gsoccp_worker.logs import configure_logging, log
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.confinement import confine, die_with

FORK, KILL = range(2)
MESSAGE = struct.Struct("ii")

_LOOK_SECONDS = 0.5
_NICENESS = 10


def main(supervisor: int, settings: Settings) -> None:
    # A terminal or a service manager signals every process; ending these in order is the supervisor's job.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    die_with(supervisor)
    configure_logging(settings)
    from gsoccp_worker.solvers.executor import serve  # the supervisor imports this module too, and must stay light

    compiler, limit = _warm_up(), settings.memory_limit_mb
    with socket.socket(fileno=sys.stdin.fileno()) as requests, contextlib.suppress(ConnectionError):
        requests.send(b"!")
        while True:
            while compiler and not select.select([requests], [], [], _LOOK_SECONDS)[0]:
                if os.waitpid(compiler, os.WNOHANG)[0]:
                    compiler = 0
                    log("every kernel is compiled" if _load_the_rest() else "some kernels will compile when needed")
            message, descriptors, *_ = socket.recv_fds(requests, MESSAGE.size, 2)
            if not message:
                return
            request, pid = MESSAGE.unpack(message)
            answer = _fork(_confined, serve, descriptors, os.getpid(), limit) if request == FORK else _kill(pid)
            for descriptor in descriptors:
                os.close(descriptor)
            requests.send(MESSAGE.pack(request, answer))


def _warm_up() -> int:
    """The id of the process that compiles the rest, or 0 if there is none to compile."""
    from gsoccp.compiled.cache import cache_directory
    from gsoccp.warmup import warm_up, warm_up_small

    # With nowhere to keep kernels, only this process can pass them on.
    (warm_up_small if cache_directory() else warm_up)(log)
    return 0 if _load_the_rest() else _fork(_compile_the_rest, os.getpid())


def _load_the_rest() -> bool:
    from gsoccp.warmup import load_all

    is_complete = load_all()
    gc.freeze()  # a collection in a child would copy the pages that it shares
    return is_complete


def _compile_the_rest(parent: int) -> None:
    from gsoccp.warmup import warm_up

    die_with(parent)
    os.nice(_NICENESS)
    try:
        warm_up(log)
    except Exception:
        log("compiling failed", logging.ERROR, trace=True)


def _confined(serve: Callable[[int, int, int], None], descriptors: list[int], parent: int, limit_mb: int) -> None:
    confine(parent, limit_mb)
    serve(descriptors[0], descriptors[1], limit_mb)


def _fork(function: Callable[..., None], *arguments: object) -> int:
    if pid := os.fork():
        return pid
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
        function(*arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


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
