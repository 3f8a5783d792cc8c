"""Many solves as one job. `items` reads stored results, and loads no solver."""

from typing import TYPE_CHECKING, Any

from gsoccp.work.batch.items import read_items

if TYPE_CHECKING:
    from gsoccp.work.batch.work import Batch

__all__ = ["Batch", "read_items"]


def __getattr__(name: str) -> Any:
    if name != "Batch":
        raise AttributeError(name)
    from gsoccp.work.batch.work import Batch

    return Batch
