"""The handle on a fork server. Any thread may use it, and its calls block."""

import os
import socket
import subprocess
import sys
import threading

from gsoccp_worker.forking.confinement import ONE_THREAD
from gsoccp_worker.forking.server import FORK, KILL, MESSAGE, READY
from gsoccp_worker.settings import Settings


class ForkServerLost(Exception):
    pass


class ForkServer:
    """Runs `python -m module`, which must call `server.main`: when it is first needed, and again if it has died."""

    def __init__(self, module: str, settings: Settings) -> None:
        self._module, self._settings = module, settings
        self.is_warm = False  # whether it has finished loading since it was last started
        self._is_closed = False
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    def start(self) -> bool:
        """Wait until it runs. Returns whether it had to be started."""
        with self._lock:
            return self._ensure_running()

    def fork(self, descriptors: list[int]) -> int:
        """The id of a child that has these descriptors. Every child must be given to `kill` in the end."""
        with self._lock:
            self._ensure_running()
            if (pid := self._ask(FORK, 0, descriptors)) < 0:
                raise OSError(-pid, os.strerror(-pid))
            return pid

    def kill(self, pid: int) -> int:
        """The exit code, which is an earlier one if the child had died already."""
        with self._lock:
            return self._ask(KILL, pid, [])

    def close(self) -> None:
        """Its children die with it."""
        self._is_closed = True
        self._end_process()

    def _ensure_running(self) -> bool:
        if self._process is not None and self._process.poll() is None:
            return False
        self.is_warm = False
        self._socket, theirs = socket.socketpair()
        settings = self._settings.model_dump_json(include={"memory_limit_mb", "log_format", "log_level"})
        command = [sys.executable, "-P", "-m", self._module, str(os.getpid()), settings]
        with theirs:
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), env=os.environ | ONE_THREAD)
        if self._is_closed:
            self._end_process()
        if self._socket.recv(len(READY)) != READY:
            raise ForkServerLost(f"the compiled code could not be loaded (exit code {self._process.wait()})")
        self.is_warm = True
        return True

    def _ask(self, request: int, argument: int, descriptors: list[int]) -> int:
        try:
            socket.send_fds(self._socket, [MESSAGE.pack(request, argument)], descriptors)
            if answer := self._socket.recv(MESSAGE.size):
                return MESSAGE.unpack(answer)[1]
        except OSError:
            pass
        self._end_process()
        raise ForkServerLost("the fork server died")

    def _end_process(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
