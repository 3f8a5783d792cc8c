"""Many solves as one job. Reading stored items loads no solver, so `Batch` is imported from `work`."""

from gsoccp.work.batch.items import read_items

__all__ = ["read_items"]
