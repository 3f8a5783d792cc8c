"""Python objects as a request's JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import scipy.sparse as sp
from pydantic import BaseModel

from gsoccp.schema.errors import InvalidInput
from gsoccp_api.client.points import fields_of


def encode(**fields: Any) -> bytes:
    document = {name: value for name, value in fields.items() if value is not None}
    try:
        return _written(document)
    except (TypeError, RecursionError) as error:
        raise InvalidInput(f"the request cannot be written as JSON: {error}") from None


def _written(document: dict[str, Any]) -> bytes:
    try:
        return json.dumps(document, default=_plain, allow_nan=False, separators=(",", ":")).encode()
    except InvalidInput:
        raise
    except ValueError:
        # The slow way is only for documents that hold an infinity. A NaN goes as it is, for the server to name.
        return json.dumps(_spell_infinities(document), separators=(",", ":")).encode()


def as_query(options: Mapping[str, Any] | BaseModel | None) -> dict[str, str]:
    if not isinstance(values := json.loads(encode(options=options)).get("options", {}), dict):
        raise InvalidInput("expected an object", "options")
    return {name: v if isinstance(v, str) else json.dumps(v) for name, v in values.items() if v is not None}


def _plain(value: Any) -> Any:
    """One step from an object that `json` does not know towards those that it does."""
    if sp.issparse(value):
        rows = sp.csr_array(value)
        layout = {"indptr": rows.indptr, "indices": rows.indices, "values": rows.data}
        return {"format": "csr", "shape": rows.shape, "base": 0, **layout}
    if isinstance(value, BaseModel):
        return fields_of(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if hasattr(value, "tolist") and type(listed := value.tolist()) is not type(value):
        return listed
    raise InvalidInput(f"a value of type {type(value).__name__} cannot be part of a request")


def _spell_infinities(value: Any) -> Any:
    if isinstance(value, float):
        return str(float(value)) if math.isinf(value) else value
    if isinstance(value, dict):
        return {name: _spell_infinities(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spell_infinities(item) for item in value]
    return value if value is None or isinstance(value, str | int) else _spell_infinities(_plain(value))
