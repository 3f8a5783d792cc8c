"""Many solves as one job."""

from gsoccp.work.batch.items import read_items
from gsoccp.work.batch.work import Batch

__all__ = ["Batch", "read_items"]
