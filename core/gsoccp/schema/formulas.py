"""Lists of numbers in which an entry may be an expression of parameters: bounds, `mu`, weights and offsets."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.scalars import unbox
from gsoccp.schema.vectors import is_array, listed, to_vector, written_as

# Numbers as text, with bad ones such as "1,500", which are refused as numbers.
_NO_EXPRESSION = re.compile(r"[-+]?(?:[\d\s.,]+(?:e[-+]?\d+)?|inf|infinity|nan)?", re.IGNORECASE)


class Formulas(np.ndarray):
    """A vector with NaN in the places of `texts`, so that checks on its numbers pass over them."""

    texts: Mapping[int, str] = {}

    def tolist(self) -> Any:
        numbers = super().tolist()
        return [self.texts.get(place, number) for place, number in enumerate(numbers)] if self.texts else numbers


def texts_in(vector: object) -> Mapping[int, str]:
    return vector.texts if isinstance(vector, Formulas) else {}


def to_formulas(value: Any, infinite: bool = False) -> Floats:
    """What `to_vector` reads, and expressions among the numbers."""
    try:
        return to_vector(value, infinite)
    except InvalidInput:
        items = _items(value)
        texts = {place: item for place, item in enumerate(items) if is_expression(item)}
        if not texts:
            raise
    vector = to_vector([0 if place in texts else item for place, item in enumerate(items)], infinite).view(Formulas)
    vector[list(texts)], vector.texts = math.nan, texts
    return vector


def write_formulas(vector: Floats) -> list[float | str]:
    """JSON has no infinity, so that is text too."""
    return [item if isinstance(item, str) or math.isfinite(item) else str(item) for item in vector.tolist()]


def _items(value: Any) -> list[Any]:
    if is_array(value):
        if not isinstance(value, Formulas) and getattr(getattr(value, "dtype", None), "kind", "") not in ("O", "U"):
            return []
        value = value.tolist()
    items = value if isinstance(value, list | tuple) else [value]
    return [unbox(item) for item in (items[0] if len(items) == 1 and isinstance(items[0], list | tuple) else items)]


def is_expression(item: Any) -> bool:
    return isinstance(item, str) and not _NO_EXPRESSION.fullmatch(item.strip().replace("−", "-"))


FormulaVector = Annotated[Floats, written_as(list[float | str], to_formulas, listed)]
