"""Points from pandas. JSON has no labels that may be ignored, so the client decides what the library would."""

import contextlib
import json
import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from gsoccp.schema.named import NamedPoints
from gsoccp.schema.options import Options
from gsoccp.schema.reading import read

_DEFAULT_NAME = re.compile(r"x[0-9]+")
# Files whose names the client cannot see: an .nl file, and one with its companions.
NAMED_FILE: Mapping[str, Any] = {"agents": True}


def sendable(points: Any, problem: Any) -> Any:
    """By name, unless the labels are not texts, or none of them is a name in the problem."""
    sample = points[0] if isinstance(points, list | tuple) and points else points
    if hasattr(sample, "iloc"):
        points = read(Options, {"x0": points}).x0
    if not isinstance(points, NamedPoints):
        return points
    by_name = not points.labelled or _names_any(fields_of(problem), points.points[0])
    listed = [point if by_name else list(point.values()) for point in points.points]
    return listed[0] if len(listed) == 1 else listed


def with_sendable_start(options: Any, problem: Any) -> Any:
    x0 = (given := fields_of(options)).get("x0")
    return options if x0 is None else {**given, "x0": sendable(x0, problem)}


def fields_of(document: Any) -> Mapping[str, Any]:
    """Of a model, a mapping, or a JSON file that holds a problem."""
    if isinstance(document, BaseModel):
        return {name: getattr(document, name) for name in sorted(document.model_fields_set)}
    if isinstance(document, bytes):
        with contextlib.suppress(ValueError, AttributeError):
            return fields_of((parsed := json.loads(document)).get("problem", parsed))
    return document if isinstance(document, Mapping) else {}


def _names_any(problem: Mapping[str, Any], labels: Mapping[str, float]) -> bool:
    if problem.get("agents") or problem.get("conditions"):
        return True
    if (variables := problem.get("variables")) is None:
        return any(map(_DEFAULT_NAME.fullmatch, labels))
    names = {"".join(str(name).split()) for name in ([variables] if isinstance(variables, str) else variables)}
    return any("".join(label.split()) in names for label in labels)
