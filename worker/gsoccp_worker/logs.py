"""Structured logs on standard error: JSON lines, or `key=value` text on a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

from gsoccp_worker.settings import Settings

_logger = logging.getLogger("gsoccp")
# What every record has, and what uvicorn and Celery add for their own use.
_NOT_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}


def log(message: str, level: int = logging.INFO, trace: bool = False, **fields: Any) -> None:
    _logger.log(level, message, exc_info=trace, extra=fields)


def configure_logging(settings: Settings) -> None:
    """Send every logger's records through one handler. Libraries' debug lines stay out."""
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if as_text else _Json())
    _logger.setLevel(settings.log_level.upper())
    logging.basicConfig(level=max(_logger.level, logging.INFO), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # A line for each iteration of every job would slow the solvers, and bury the rest. A job asks for `trace`.
    logging.getLogger("gsoccp.iterations").setLevel(logging.WARNING)
    # Celery would report every wake-up.
    for chatty in ("celery.app.trace", "celery.worker.strategy"):
        logging.getLogger(chatty).setLevel(logging.WARNING)


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name not in _NOT_FIELDS}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {"time": time, "level": record.levelname.lower(), "logger": record.name, "pid": record.process}
        entry |= {"message": record.getMessage(), **_fields(record)}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        fields = (f"{name}={json.dumps(value, default=str)}" for name, value in _fields(record).items())
        return " ".join([self.formatTime(record, "%H:%M:%S"), f"{record.levelname:7}", record.message, *fields])
