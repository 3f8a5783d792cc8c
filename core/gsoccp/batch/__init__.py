"""Many solves as one job."""

from gsoccp.batch.items import read_items
from gsoccp.batch.work import Batch

__all__ = ["Batch", "read_items"]
