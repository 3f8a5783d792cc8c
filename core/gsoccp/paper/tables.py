"""A formulation's table of terms for a model. It depends on the cones alone, so small ones are kept between jobs."""

from gsoccp.model.model import Model
from gsoccp.paper.formulations import FORMULATIONS
from gsoccp.paper.layout import PaperCones, first_unsupported_block
from gsoccp.paper.terms import Terms, TermTable
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit

_LARGEST_KEPT, _MOST_KEPT = 100, 256
_kept: dict[tuple[object, ...], TermTable] = {}


def check_applicable(model: Model, formulation: str) -> None:
    """Refuse a problem that the formulation cannot state, or that is too large for it."""
    if formulation == "auto":
        return
    check_limit("max_paper_size", model.n, "variables for a formulation other than `auto`", "options.formulation")
    block = first_unsupported_block(model)
    if block is not None:
        entry = int(model.entries[block])
        cause = f"`{formulation}` has no terms for the `{model.entry_types[entry]}` block problem.cones[{entry}]"
        raise InvalidInput(f"{cause}; use the formulation `auto`", "options.formulation")


def table_for(model: Model, formulation: str) -> TermTable:
    if model.n > _LARGEST_KEPT:
        return _write(model, formulation)
    arrays = *model.cones, model.user_rows, model.weights, model.entries
    key = formulation, *model.entry_types, *(array.tobytes() for array in arrays)
    table = _kept.get(key)
    if table is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        table = _kept[key] = _write(model, formulation)
    return table


def _write(model: Model, formulation: str) -> TermTable:
    check_applicable(model, formulation)
    terms = Terms(PaperCones.of(model))
    FORMULATIONS[formulation].write(terms)
    return terms.table()
