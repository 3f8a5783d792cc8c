"""The problem document."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from gsoccp.cones.entries import Block, Blocks
from gsoccp.cones.entries.soc import Soc, check_weights
from gsoccp.schema.document import Document, read_part, to_object
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit
from gsoccp.schema.matrices import AffineMap
from gsoccp.schema.scalars import to_real, to_text, unbox
from gsoccp.schema.vectors import Vector, check_length, listed, read_each, written_as
from gsoccp.schema.wording import counted, describe, quote, shorten, within

_LONGEST_NAME = 200


def _to_list(value: Any) -> Any:
    """A list, from a bare item or a table of one row too."""
    value = listed(value)
    if not isinstance(value, list | tuple):
        return [value]
    return value[0] if len(value) == 1 and isinstance(value[0], list | tuple) and value[0] else value


def _to_expression(value: Any) -> str:
    if type(value) is str or (type(value) is int and value.bit_length() < 64):
        return str(value)
    value = unbox(value)
    if isinstance(value, str):
        return str(value)
    if type(value) in (int, float):
        return repr(to_real(value))
    advice = '; a matrix goes in {"matrix": M, "offset": q}' if isinstance(value, list | tuple) else ""
    raise InvalidInput(f"expected an expression as text, got {describe(value)}{advice}")


def _to_map(value: Any) -> list[str] | AffineMap:
    if isinstance(unbox(value), dict | AffineMap | Mapping):
        return read_part(AffineMap, unbox(value))
    if getattr(getattr(value, "dtype", None), "kind", "U") not in "OU":
        raise InvalidInput('a matrix goes in {"matrix": M, "offset": q}')
    rows = _to_list(value)
    check_limit("max_variables", len(rows), "expressions")
    return read_each(rows, _to_expression)


def _to_name(value: Any) -> str:
    name = to_text(value).strip()
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise InvalidInput(f"a name has 1 to {_LONGEST_NAME} printable characters, unlike {quote(name)}")
    return name


def _to_names(value: Any) -> list[str]:
    names, seen = read_each(_to_list(value), _to_name), set()
    for index, name in enumerate(names):
        if name in seen:
            raise InvalidInput(f"the name {quote(name)} appears twice", f"[{index}]")
        seen.add(name)
    return names


def _to_named(value: Any, read_item: Callable[[Any], Any]) -> dict[str, Any]:
    named = {}
    for key, item in to_object(value).items():
        try:
            if (name := _to_name(key)) in named:
                raise InvalidInput("the name appears twice")
            named[name] = read_item(item)
        except InvalidInput as error:
            raise within(shorten(str(key)), error) from None
    return named


def to_parameters(value: Any) -> dict[str, float]:
    return _to_named(value, to_real)


Map = Annotated[list[str] | AffineMap, written_as(list[str] | AffineMap, _to_map, listed)]
Names = Annotated[list[str], written_as(list[str], _to_names, list)]
Parameters = Annotated[dict[str, float], written_as(dict[str, float], to_parameters, dict)]
Definitions = Annotated[dict[str, str], written_as(dict[str, str], lambda v: _to_named(v, _to_expression), dict)]


class Problem(Document):
    """Find x with G(x) in K, F(x) in the dual cone, and F(x)·G(x) = 0."""

    hints: ClassVar = {
        "F": 'a list of expressions, or {"matrix": M, "offset": q}',
        "options": "`options` goes beside `problem`, not in it",
        "n": "the size is that of F",
        **dict.fromkeys(("x0", "starts", "seed", "formulation", "tolerance"), "it belongs in `options`"),
        **dict.fromkeys(("M", "q", "matrix", "offset"), 'write "F": {"matrix": M, "offset": q}'),
    }

    F: Map = Field(description="n expressions, or Mx + q.")
    G: Map | None = Field(None, description="n expressions, or Mx + q. Default: G(x) = x.")
    weights: Vector | None = Field(None, description="a_2 to a_n of the single cone v_1 ≥ ‖(a_j v_j)‖. Default: ones.")
    cones: Blocks | None = Field(None, description="Instead of `weights`: K as a product of blocks, in row order.")
    variables: Names | None = Field(None, description="n names for the expressions. Default: x1 to xn.")
    parameters: Parameters = Field(default_factory=dict, description="Named numbers for the expressions.")
    definitions: Definitions = Field(default_factory=dict, description="Named subexpressions, in any order.")

    @property
    def n(self) -> int:
        return _size(self.F)

    @property
    def blocks(self) -> list[Block]:
        """K as a list, however it was given."""
        return self.cones or [read_part(Soc, {"type": "soc", "dim": self.n, "weights": self.weights})]

    @property
    def has_contacts(self) -> bool:
        return any(block.type == "coulomb" for block in self.cones or ())

    def expressions(self) -> list[str]:
        rows = [text for mapping in (self.F, self.G) if isinstance(mapping, list) for text in mapping]
        return [*rows, *self.definitions.values()]

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        n = self.n
        if self.G is not None and _size(self.G) != n:
            raise InvalidInput(f"has {counted(_size(self.G), 'row')}, but F has {n:,}", "G")
        if self.variables is not None:
            check_length(self.variables, n, "F, with one variable per row,", "variables")
        if self.weights is not None:
            if self.cones is not None:
                raise InvalidInput("give `weights` or `cones`, not both; a `soc` block takes its own", "weights")
            check_weights(self.weights, n)
        if self.cones is not None and (rows := sum(block.rows for block in self.cones)) != n:
            raise InvalidInput(f"the blocks cover {counted(rows, 'row')}, but F has {n:,}", "cones")
        return self


def _size(mapping: list[str] | AffineMap) -> int:
    return len(mapping) if isinstance(mapping, list) else mapping.n
