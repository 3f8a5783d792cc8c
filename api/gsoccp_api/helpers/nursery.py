"""Supplies helpers in milliseconds, by forking one that has loaded the compiled code.

The first loads only what reading needs, so that jobs are taken early in a first start. A child of it loads what
checking a point needs, and then takes over.
"""

import asyncio
import contextlib
import logging
import os
import socket
import subprocess
import sys

from gsoccp_api.helpers.process import Helper, HelperEnded
from gsoccp_worker.logs import log
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.confinement import ONE_THREAD
from gsoccp_worker.spool import Busy, Spool

_RESTART_SECONDS = 0.5


class Nursery:
    """`source` is the helper that new ones are forked from; None while it starts."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.source: Helper | None = None
        self._settled = asyncio.Event()
        self._lost = asyncio.Event()
        self._task = asyncio.create_task(self._keep_running())

    async def fork(self) -> Helper:
        """Raises `HelperEnded` if the source has died, and then starts another."""
        await self._settled.wait()
        if (source := self.source) is None:
            raise Busy("The process that reads requests could not be started. The service's log has the cause.")
        try:
            return await source.fork()
        except HelperEnded:
            if source is self.source:
                self.source = None
                self._settled.clear()
                self._lost.set()
            raise
        except OSError as error:
            raise Busy(f"No process can be started to read the request just now ({error.strerror}).") from error

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _keep_running(self) -> None:
        while True:
            try:
                with contextlib.ExitStack() as owned:
                    await self._run(owned)
            except Exception as error:
                log("the helpers could not be started", logging.ERROR, not isinstance(error, HelperEnded))
                self.source = None
                self._settled.set()
                await asyncio.sleep(_RESTART_SECONDS)

    async def _run(self, owned: contextlib.ExitStack) -> None:
        self._settled.clear()
        self._lost.clear()
        self.source = first = await _loaded(await self._launch(owned), "load_reading")
        self._settled.set()
        loading = asyncio.create_task(self._load_the_rest(first, owned))
        owned.callback(loading.cancel)
        await self._lost.wait()

    async def _load_the_rest(self, first: Helper, owned: contextlib.ExitStack) -> None:
        try:
            second = await first.fork()
            owned.callback(second.close)
            await _loaded(second, "load_checks")
        except Exception:
            log("the kernels could not be loaded ahead of the requests that need them", logging.WARNING, trace=True)
        else:
            self.source = second

    async def _launch(self, owned: contextlib.ExitStack) -> Helper:
        ours, theirs = socket.socketpair()
        owned.enter_context(ours)
        settings = self._settings.model_dump_json(include={"memory_limit_mb", "log_format", "log_level"})
        command = [sys.executable, "-P", "-m", __package__, str(theirs.fileno()), str(os.getpid()), settings]
        with theirs:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], env=os.environ | ONE_THREAD
            )
        owned.callback(process.wait)
        owned.callback(process.kill)  # its descendants die with it
        return await Helper(ours).greeted()


async def _loaded(helper: Helper, task: str) -> Helper:
    if error := (await helper.call(task, Spool())).error:
        raise error
    return helper
