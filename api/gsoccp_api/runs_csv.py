"""Moved to the worker."""

from gsoccp_worker.runs_csv import header, rows

__all__ = ["header", "rows"]
