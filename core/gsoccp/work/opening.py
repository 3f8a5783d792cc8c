"""Which kind of search a solve is."""

from gsoccp.model.model import Model
from gsoccp.schema.options import Options
from gsoccp.work.search import Search


def open_search(model: Model, options: Options) -> Search:
    return Search(model, options)
