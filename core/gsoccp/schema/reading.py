"""From a body or a Python object to a checked document."""

import json
import re
from typing import Any

import jiter

from gsoccp.schema.document import Part, read_part
from gsoccp.schema.errors import InvalidInput, NotJson
from gsoccp.schema.limits import LIMITS, check_limit
from gsoccp.schema.wording import quote, shorten

_DUPLICATE = re.compile(r'Detected duplicate key "(.*)"( at line \d+ column \d+)', re.DOTALL)


def read(model: type[Part], source: Any) -> Part:
    """`source` is JSON as bytes, or what JSON would give, with NumPy arrays and SciPy matrices allowed in it."""
    return read_part(model, parse_json(source) if isinstance(source, bytes | bytearray) else source)


def parse_json(data: bytes | bytearray) -> Any:
    """NaN and Infinity pass here, so that the field that holds one can be named."""
    check_limit("max_body_bytes", len(data), "bytes")
    data = _to_utf8(bytes(data))
    # Two bytes of text can make a list of sixty.
    if len(data) > LIMITS.max_json_containers:
        check_limit("max_json_containers", data.count(b"[") + data.count(b"{"), "lists and objects")
    try:
        return jiter.from_json(data, catch_duplicate_keys=True, cache_mode="keys")
    except ValueError as error:
        raise _explain(str(error), data) from None


def _to_utf8(data: bytes) -> bytes:
    """Windows tools write a byte order mark, and PowerShell 5 writes UTF-16."""
    encoding = json.detect_encoding(data)
    try:
        return data if encoding == "utf-8" else data.decode(encoding).encode()
    except UnicodeError as error:
        raise NotJson(f"not JSON: the text is not valid {getattr(error, 'encoding', encoding).upper()}") from None


def _explain(message: str, data: bytes) -> InvalidInput:
    if duplicate := _DUPLICATE.fullmatch(message):
        return InvalidInput(f"the field '{shorten(duplicate[1])}' appears twice in one object{duplicate[2]}")
    if message.startswith("recursion limit"):
        return InvalidInput(message.replace("recursion limit exceeded", "lists and objects are nested too deeply"))
    if message.startswith("number out of range"):
        return InvalidInput(message.replace("number out of range", "a number has too many digits"))
    if not data.strip():
        return NotJson("not JSON: the text is empty")
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        return NotJson(f"not JSON: byte {error.start + 1:,} is not valid UTF-8; save or send the text as UTF-8")
    if message.endswith("line 1 column 1"):
        message = f"the text begins with {quote(text[:12])}, not with {{"
    if message.startswith("key must be") or text.startswith(("'", "/", "#")):
        message += "; names need double quotes (a shell may have removed them), and comments are not allowed"
    return NotJson(f"not JSON: {message}")
