"""The supervisor's handles on its solver processes, and on the warm process that they are forked from."""

import contextlib
import math
import mmap
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from multiprocessing.connection import Connection
from typing import IO

from gsoccp_worker.logs import log
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.confinement import ONE_THREAD, resident_mb
from gsoccp_worker.solvers.messages import Order
from gsoccp_worker.solvers.nursery import FORK, KILL, MESSAGE

# The numbers of `gsoccp.compiled.control`, which cannot be imported without loading the compiler.
CANCEL, DEADLINE, PAUSE = range(3)
_CONTROL_BYTES = 3 * 8


class SolverLost(Exception):
    pass


class Nursery:
    """Started when a solver is first needed, and again if it has died."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.is_warm = False
        self._is_closed = False
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def fork(self, descriptors: list[int]) -> int:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._launch()
            return self._ask(FORK, 0, descriptors)

    def kill(self, pid: int) -> int:
        """The exit code, which is an earlier one if the process had died already."""
        with self._lock:
            return self._ask(KILL, pid, [])

    def close(self) -> None:
        self._is_closed = True
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _launch(self) -> None:
        self.is_warm = False
        self._socket, theirs = socket.socketpair()
        settings = self.settings.model_dump_json(include={"memory_limit_mb", "log_format", "log_level"})
        command = [sys.executable, "-P", "-m", "gsoccp_worker.solvers", str(os.getpid()), settings]
        with theirs:
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), env=os.environ | ONE_THREAD)
        if self._is_closed:
            self.close()
        if not self._socket.recv(1):
            raise SolverLost(f"the solver could not be loaded (exit code {self._process.wait()})")
        self.is_warm = True
        log("ready to solve")

    def _ask(self, request: int, argument: int, descriptors: list[int]) -> int:
        try:
            socket.send_fds(self._socket, [MESSAGE.pack(request, argument)], descriptors)
            if answer := self._socket.recv(MESSAGE.size):
                return MESSAGE.unpack(answer)[1]
        except OSError:
            pass
        raise SolverLost("the parent of the solver processes died")


class Solver:
    """A slot's solver process, replaced whenever it has died or been killed. One thread uses it."""

    def __init__(self, nursery: Nursery) -> None:
        self.memory_limit_mb = nursery.settings.memory_limit_mb
        self.is_fresh = True
        self._nursery = nursery
        self.pid: int | None = None
        self._readable = select.poll()

    def ensure_running(self) -> None:
        # An idle process says nothing, so anything to read is its end.
        if self.pid is not None and not self._readable.poll(0):
            return
        self.kill()
        ours, theirs = socket.socketpair()
        with ours, theirs, _shared_file(_CONTROL_BYTES) as shared:
            self._control = memoryview(mmap.mmap(shared.fileno(), 0)).cast("d")
            self.pid = self._nursery.fork([theirs.fileno(), shared.fileno()])
            self._connection = Connection(ours.detach())
        self._readable = select.poll()
        self._readable.register(self._connection, select.POLLIN)
        self.is_fresh = True

    def begin(self, order: Order, deadline: float) -> None:
        self._control[CANCEL], self._control[DEADLINE], self._control[PAUSE] = 0, deadline, math.inf
        self.is_fresh = False
        self.send(order)

    def set_deadline(self, deadline: float) -> None:
        self._control[DEADLINE] = deadline

    def move_deadline(self, seconds: float) -> None:
        self._control[DEADLINE] += seconds

    def cancel(self) -> None:
        self._control[CANCEL] = 1

    def send(self, message: object) -> None:
        try:
            if isinstance(message, bytes):
                self._connection.send_bytes(message)
            else:
                self._connection.send(message)
        except OSError as error:
            raise SolverLost from error

    def receive(self, seconds: float) -> object | None:
        try:
            return self._connection.recv() if self._readable.poll(max(seconds, 0) * 1000) else None
        except (EOFError, OSError) as error:
            raise SolverLost from error

    def has_outgrown_its_memory(self) -> bool:
        return self.pid is not None and resident_mb(self.pid) > self.memory_limit_mb

    def kill(self) -> str:
        """What ended the process: a signal's name, or its exit code."""
        pid, self.pid, code = self.pid, None, -int(signal.SIGKILL)
        if pid is not None:
            with contextlib.suppress(SolverLost):  # it died with its parent
                code = self._nursery.kill(pid)
            self._connection.close()
        return next((number.name for number in signal.Signals if number == -code), f"exit code {code}")


def _shared_file(size: int) -> IO[bytes]:
    """In memory where the system allows, so that a full disk does not matter."""
    file = os.fdopen(os.memfd_create("control"), "r+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()  # noqa: SIM115
    file.truncate(size)
    return file
