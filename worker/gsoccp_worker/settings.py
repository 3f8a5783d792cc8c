"""The settings of the queue and its workers. Each is also an environment variable, such as GSOCCP_REDIS_URL."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, SettingsConfigDict

LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _half_the_memory_mb() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**21


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="GSOCCP_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    redis_url: str | None = Field(None, repr=False)
    data_dir: Path | None = None
    workers: int = Field(default_factory=_cores, ge=1)
    concurrency: int = Field(default_factory=_cores, ge=1)
    retention: float = Field(7 * 24 * 3600, gt=0)
    max_queued_jobs: int = Field(10_000, ge=1)
    max_job_mb: int = Field(1024, ge=1)
    memory_limit_mb: int = Field(default_factory=_half_the_memory_mb, ge=1)
    lease_seconds: float = Field(10, ge=1)
    shutdown_seconds: float = Field(5, ge=0)
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: LogLevel = "info"
