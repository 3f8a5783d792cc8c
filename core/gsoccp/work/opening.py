"""Which kind of search a solve is."""

from gsoccp.model.model import Model
from gsoccp.schema.options import Options
from gsoccp.work.exhaustive import ExhaustiveSearch
from gsoccp.work.search import Search


def open_search(model: Model, options: Options) -> Search:
    return (ExhaustiveSearch if options.stop == "all_solutions" else Search)(model, options)
