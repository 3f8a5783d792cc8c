"""The jobs that a solver process keeps open between their turns, as many as a share of its memory holds."""

import time
from dataclasses import dataclass

from pydantic import BaseModel

from gsoccp.work.running import Merger, Work

FORGET_AFTER_SECONDS = 20
_SHARE_OF_MEMORY = 0.25
_MOST_JOBS = 256


@dataclass
class OpenJob:
    """`merger` has taken every piece below `merged`, so the next merge here need only take the rest."""

    work: Work[BaseModel]
    megabytes: float
    merger: Merger[BaseModel] | None = None
    merged: int = 0
    used_at: float = 0


class OpenJobs(dict[str, OpenJob]):
    """The least recently used comes first."""

    def __init__(self, memory_limit_mb: int) -> None:
        self._room = _SHARE_OF_MEMORY * memory_limit_mb

    def take(self, job_id: str) -> OpenJob | None:
        return self.pop(job_id, None)

    def keep(self, job_id: str, job: OpenJob) -> None:
        job.used_at, self[job_id] = time.monotonic(), job
        megabytes = sum(kept.megabytes for kept in self.values())
        for oldest in list(self)[:-1]:
            is_stale = self[oldest].used_at < job.used_at - FORGET_AFTER_SECONDS
            if megabytes <= self._room and len(self) <= _MOST_JOBS and not is_stale:
                break
            megabytes -= self.pop(oldest).megabytes
