"""What `gsoccp solve` was asked to do, and what came of it."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from gsoccp.errors import InvalidInput
from gsoccp.schema.batch import BatchResult, Item
from gsoccp.schema.compare import CompareResult
from gsoccp.schema.reading import parse_json
from gsoccp.schema.results import Result, Run
from gsoccp_api.inflation import inflate, is_gzip

# Takes what is going on, the units done, and their total if it is known.
ShowProgress = Callable[[str, int, int | None], None]
TakeRuns = Callable[[Iterable[Run]], None]

_BINARY_BEGINNINGS = (b"\x89HDF", b"MATLAB", b"PK", b"\x93NUMPY", b"# Created by Octave", b"Octave-")


@dataclass(frozen=True)
class Task:
    """`options` are a binary file's; a JSON body holds its own."""

    kind: Literal["solve", "batch", "compare", "file"]
    body: bytes
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    result: Result | BatchResult | CompareResult
    items: list[Item]

    @property
    def solved(self) -> bool:
        if isinstance(self.result, BatchResult):
            return self.result.solved == self.result.total
        results = self.result.formulations.values() if isinstance(self.result, CompareResult) else [self.result]
        return any(result.outcome == "solved" for result in results)


def read_task(data: bytes, options: dict[str, Any]) -> Task:
    """From a request, a bare problem or a binary file, gzipped or not. `options` win over the file's."""
    data = inflate(data) if is_gzip(data) else data
    if _is_binary(data):
        return Task("file", data, options)
    document = parse_json(data)
    if not isinstance(document, dict):
        return Task("solve", data)
    is_request = "problem" in document or "problems" in document
    if not is_request and "F" in document:
        document = {"problem": document}
    if options:
        document["options"] = _own_options(document) | options
    return Task(_kind(document), data if is_request and not options else json.dumps(document).encode())


def _is_binary(data: bytes) -> bool:
    """UTF-16 text has zero bytes too, but at most one in a row."""
    return data.startswith(_BINARY_BEGINNINGS) or b"\0\0\0\0" in data[:1024]


def _own_options(request: dict[str, Any]) -> dict[str, Any]:
    options = request.get("options") or {}
    if not isinstance(options, dict):
        raise InvalidInput("expected an object", "options")
    return options


def _kind(request: dict[str, Any]) -> Literal["solve", "batch", "compare"]:
    if "problems" in request or "parameter_sets" in request:
        return "batch"
    return "compare" if "formulations" in request else "solve"
