"""What every API process and worker node does twice a second: it looks after due jobs, and tidies the store."""

import logging
import math
import threading
import time
from collections.abc import Callable

from gsoccp_worker.errors import StoreDown
from gsoccp_worker.logs import log
from gsoccp_worker.queue import JobQueue

_INTERVAL_SECONDS = 0.5
_TIDYING_SECONDS = 0.2
# After the store was down, or this process stood still, leases have run out through no fault of their holders.
_STALL_SECONDS = 1.0
_AMNESTY_SECONDS = 2.0


class Housekeeper:
    def __init__(self, queue: JobQueue, heartbeat: Callable[[], None] = lambda: None) -> None:
        self._queue = queue
        self._heartbeat = heartbeat
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="housekeeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        last_round, amnesty_ends, failing = -math.inf, 0.0, False
        while not self._stopping.wait(_INTERVAL_SECONDS):
            if time.time() - last_round > _INTERVAL_SECONDS + _STALL_SECONDS:
                amnesty_ends = time.time() + _AMNESTY_SECONDS
            try:
                self._heartbeat()
                self._queue.check_due_jobs(expire_leases=time.time() > amnesty_ends)
                self._queue.store.tidy(_TIDYING_SECONDS)
            except Exception as error:
                if not failing:
                    cause = f"{error} {error.__cause__ or ''}".strip()
                    log("sweep failed", logging.ERROR, trace=not isinstance(error, StoreDown), cause=cause)
                failing = True
            else:
                if failing:
                    log("sweep works again")
                last_round, failing = time.time(), False
