"""The inside of a fork server. On a first start it serves as soon as it can, while a child compiles the rest."""

import contextlib
import gc
import json
import logging
import os
import select
import signal
import socket
import struct
import sys
import traceback
from collections.abc import Callable
from typing import NamedTuple

from gsoccp_worker.forking.confinement import confine, die_with
from gsoccp_worker.logs import configure_logging, log
from gsoccp_worker.settings import Settings

# A request and its answer are each one of these and a number. A fork is answered with the child's id, or minus errno.
FORK, KILL = range(2)
MESSAGE = struct.Struct("ii")
READY = b"!"

_MOST_DESCRIPTORS = 2
_LOOK_SECONDS = 0.5


class Service(NamedTuple):
    """What a fork server's children do, and what it loads for them."""

    serve: Callable[[list[int], int], None]  # takes the descriptors of the request, and the memory limit in MB
    load_first: Callable[[], None]  # what no child can begin without; it compiles if it must
    load_rest: Callable[[], bool]  # from the disk cache. False if something is not there.
    compile_rest: Callable[[], None]
    compiled: str  # what the log says after that


def main(import_service: Callable[[], Service]) -> None:
    """Answer the requests that come on standard input. The arguments are the client's id and the settings."""
    # A terminal or a service manager signals every process; ending these in order is the client's job.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    die_with(int(sys.argv[1]))
    configure_logging(settings := Settings(**json.loads(sys.argv[2])))
    service = import_service()
    service.load_first()
    compiler = 0 if _load_rest(service) else _fork(_compile_rest, service, os.getpid())
    with socket.socket(fileno=sys.stdin.fileno()) as requests, contextlib.suppress(ConnectionError):
        requests.send(READY)
        while True:
            while compiler > 0 and not select.select([requests], [], [], _LOOK_SECONDS)[0]:
                if os.waitpid(compiler, os.WNOHANG)[0]:
                    compiler = 0
                    log(service.compiled if _load_rest(service) else "some kernels will compile when needed")
            message, descriptors, *_ = socket.recv_fds(requests, MESSAGE.size, _MOST_DESCRIPTORS)
            if not message:
                return
            request, pid = MESSAGE.unpack(message)
            if request == FORK:
                answer = _fork(_serve_confined, service, descriptors, os.getpid(), settings.memory_limit_mb)
            else:
                answer = _kill(pid)
            for descriptor in descriptors:
                os.close(descriptor)
            requests.send(MESSAGE.pack(request, answer))


def _load_rest(service: Service) -> bool:
    is_complete = service.load_rest()
    gc.freeze()  # a collection in a child would copy the pages that it shares
    return is_complete


def _compile_rest(service: Service, parent: int) -> None:
    die_with(parent)
    try:
        service.compile_rest()
    except Exception:
        log("compiling failed", logging.ERROR, trace=True)


def _serve_confined(service: Service, descriptors: list[int], parent: int, limit_mb: int) -> None:
    confine(parent, limit_mb)
    service.serve(descriptors, limit_mb)


def _fork(function: Callable[..., None], *arguments: object) -> int:
    try:
        if pid := os.fork():
            return pid
    except OSError as error:
        return -(error.errno or 1)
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
    except ChildProcessError:  # it was an earlier server's
        return -signal.SIGKILL
    if not reaped:
        os.kill(pid, signal.SIGKILL)
        _, status = os.waitpid(pid, 0)
    return os.waitstatus_to_exitcode(status)
