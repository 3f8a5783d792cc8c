"""Which kind of search a solve is."""

from gsoccp.compiled.waiting import importing
from gsoccp.model.model import Model
from gsoccp.schema.options import Options
from gsoccp.work.search import Search


def open_search(model: Model, options: Options) -> Search:
    if options.stop != "all_solutions":
        return Search(model, options)
    with importing:
        from gsoccp.work.exhaustive import ExhaustiveSearch
    return ExhaustiveSearch(model, options)
