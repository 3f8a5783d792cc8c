"""From the named arrays of a .mat or .npz file to a problem: F = Mx + q, G = Nx + p, `weights` or SeDuMi's K."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import scipy.sparse as sp

from gsoccp.schema.document import is_omitted, read_part
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit
from gsoccp.schema.matrices import AffineMap
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.scalars import to_whole
from gsoccp.schema.vectors import read_each, to_vector
from gsoccp.schema.wording import describe, quote, shorten, within

NAMES = ("M", "q", "N", "p", "weights", "K")

_FIELDS = ("f", "l", "q", "r", "s")
_REFUSED_CONES = {"r": "rotated cones", "s": "semidefinite cones"}
_MOST_NAMES_SHOWN = 8


def build_problem(arrays: Mapping[str, Any], others: Iterable[str]) -> tuple[Problem, Provenance]:
    """`others` names the file's remaining variables. The result's message lists them, so that a misspelt one shows."""
    given = {name: value for name, value in arrays.items() if not is_omitted(value)}
    unused = sorted(others)
    if "M" not in given:
        found = _list_names([*given, *unused]) or "nothing"
        raise InvalidInput(f"has no matrix `M` for F(x) = Mx + q; it holds {found}", "file")
    for name in unused:
        if (meant := name.lower()) in ("q", "weights") and meant not in given:
            raise InvalidInput(f"has {quote(name)} but no `{meant}`; letter case matters", "file")
    fields: dict[str, Any] = {"F": _affine_map(given, "M", "q"), "weights": given.get("weights")}
    n = fields["F"].n
    if "N" in given or "p" in given:
        fields["G"] = _affine_map({"N": sp.eye_array(n, format="csr"), **given}, "N", "p")
    if "K" in given:
        if "weights" in given:
            raise InvalidInput("give `weights` or `K`, not both", "file.K")
        fields["cones"] = _sedumi_cones(given["K"])
    try:
        problem = read_part(Problem, fields)
    except InvalidInput as error:
        field = error.field.replace("G", "N").replace("cones", "K")
        raise InvalidInput(error.cause.replace("F has", "M has"), f"file.{field}") from None
    notes = (f"The file's other variables were not used: {_list_names(unused)}.",) if unused else ()
    return problem, Provenance(notes=notes)


def _list_names(names: list[str]) -> str:
    return ", ".join(map(shorten, names[:_MOST_NAMES_SHOWN])) + (", ..." if len(names) > _MOST_NAMES_SHOWN else "")


def _affine_map(given: Mapping[str, Any], matrix: str, offset: str) -> AffineMap:
    if isinstance(given[matrix], dict):
        raise InvalidInput("expected a matrix, got a struct", f"file.{matrix}")
    try:
        return read_part(AffineMap, {"matrix": given[matrix], "offset": given.get(offset)})
    except InvalidInput as error:
        field = error.field.replace("matrix", matrix).replace("offset", offset)
        raise InvalidInput(error.cause, f"file.{field}") from None


def _sedumi_cones(K: Any) -> list[dict[str, Any]]:
    """SeDuMi's order, whatever that of the fields: free rows, nonnegative rows, then second-order cones."""
    if not isinstance(K, dict):
        raise InvalidInput(f"expected a struct with the fields f, l and q, got {describe(K)}", "file.K")
    for field, value in K.items():
        if field not in _FIELDS and not is_omitted(value):
            raise InvalidInput("unknown field; K may have f, l and q", f"file.K.{shorten(field)}")
    sizes = {field: _sizes(K.get(field), f"file.K.{field}") for field in _FIELDS}
    for field, dims in sizes.items():
        if dims and field in _REFUSED_CONES:
            raise InvalidInput(f"{_REFUSED_CONES[field]} are not supported; K may have f, l and q", f"file.K.{field}")
        if len(dims) > 1 and field != "q":
            raise InvalidInput("expected one number, a count of rows", f"file.K.{field}")
    cones = [{"type": kind, "dim": dim} for field, kind in (("f", "free"), ("l", "nonneg")) for dim in sizes[field]]
    cones += [{"type": "soc", "dim": dim, "count": len(list(run))} for dim, run in itertools.groupby(sizes["q"])]
    if not cones:
        raise InvalidInput("has no rows: set K.f, K.l or K.q, or leave K out for one second-order cone", "file.K")
    return cones


def _sizes(value: Any, field: str) -> list[int]:
    """SeDuMi's users write 0 or [] for none."""
    try:
        vector = to_vector([] if is_omitted(value) else value)
        check_limit("max_variables", len(vector), "blocks")
        dims = read_each(vector.tolist(), to_whole)
    except InvalidInput as error:
        raise within(field, error) from None
    if min(dims, default=0) < 0:
        raise InvalidInput("a size cannot be negative", field)
    return [dim for dim in dims if dim]
