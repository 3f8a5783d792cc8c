"""The cone for a file that names none, as a query or a command line gives it."""

from collections.abc import Mapping
from typing import Any

from gsoccp.schema.document import read_part
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.problem import Problem
from gsoccp.schema.wording import quote

NAMES = frozenset({"cone", "cones"})


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The solver's options, and the cone or None."""
    given = [options[name] for name in NAMES if options.get(name) is not None]
    if len(given) > 1:
        raise InvalidInput("give `cone` or `cones`, not both", "cone")
    return {name: value for name, value in options.items() if name not in NAMES}, given[0] if given else None


def to_blocks(cone: Any, n: int) -> Any:
    """From blocks as in a problem, or from `nonneg`, or `free:2,soc:3`. One block without a size takes what is left."""
    if not isinstance(cone, str):
        return cone
    parts = [part.partition(":") for part in cone.split(",")]
    sizes = [size.strip() for _, colon, size in parts if colon]
    if len(parts) - len(sizes) > 1 or not all(size.isascii() and size.isdigit() and len(size) < 10 for size in sizes):
        raise InvalidInput(f"expected a type such as nonneg, or sizes as in free:2,soc:3, got {quote(cone)}", "cone")
    rest = n - sum(map(int, sizes))
    return [{"type": kind.strip(), "dim": int(size) if colon else rest} for kind, colon, size in parts]


def with_cone(problem: Problem, cone: Any) -> Problem:
    if problem.F is None or problem.cones is not None or problem.weights is not None:
        raise InvalidInput("the file has cones, weights or bounds of its own, so none can be given for it", "cone")
    fields = {name: getattr(problem, name) for name in problem.model_fields_set}
    return read_part(Problem, fields | {"cones": to_blocks(cone, problem.n)})
