"""JSON files, which hold a request or a bare problem."""

from typing import Any

from gsoccp.schema.document import read_part, to_object
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.problem import Problem
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.reading import parse_json
from gsoccp.schema.requests import SolveRequest
from gsoccp.schema.wording import nearest, within

# A problem has one of these fields, and a request has none.
STATEMENTS = frozenset({"F", "agents", "conditions", "contact"})
# White space, and the bytes that byte order marks, UTF-16 and UTF-32 put before the first character.
_LEADING = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"


def is_json(data: bytes) -> bool:
    return data[:4096].lstrip(_LEADING).startswith((b"{", b"["))


def request_fields(data: bytes) -> dict[str, Any]:
    try:
        fields = dict(to_object(document := parse_json(data)))
    except InvalidInput as error:
        raise within("file", error) from None
    is_request = "problem" in fields or (STATEMENTS.isdisjoint(fields) and nearest("problem", fields))
    return fields if is_request else {"problem": document}


def read_json(data: bytes) -> tuple[Problem, Provenance]:
    """Only the problem: whatever stands beside it is not looked at."""
    fields = request_fields(data)
    request = read_part(SolveRequest, {"problem": fields["problem"]} if "problem" in fields else fields)
    return request.problem, Provenance()
