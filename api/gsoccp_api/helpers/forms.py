"""A file with its options as `multipart/form-data` (RFC 7578), for options that are too long for an address."""

import json
import re
from collections.abc import Iterator
from email.message import Message
from email.parser import HeaderParser
from email.utils import collapse_rfc2231_value

from gsoccp.schema.document import to_object
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.reading import parse_json
from gsoccp.schema.submission import label_of_file
from gsoccp.schema.wording import shorten, within

_OPENING = re.compile(rb"(?:\r\n)?(--[ -~]{1,70})\r\n(?=content-)", re.IGNORECASE)
_MOST_PARTS = 100
_LONGEST_HEADERS = 8 << 10


def is_form(data: bytes) -> bool:
    return _OPENING.match(data) is not None


def read_form(data: bytes, query: dict[str, str]) -> tuple[bytes, dict[str, str]]:
    """The part `file`, and all options as text: the query's, those in the JSON part `options`, and any other part."""
    options, files = dict(query), []
    for name, headers, content in _parts(data):
        if name == "file":
            files.append((content, headers.get_filename()))
            continue
        for option, text in _as_texts(content) if name == "options" else [(name, content.decode(errors="replace"))]:
            if options.setdefault(option, text) != text:
                raise InvalidInput("is given twice, with different values", shorten(option))
    if len(files) != 1:
        raise InvalidInput("a form needs one part named `file`, as curl's -F file=@FILE gives", "file")
    [(content, file_name)] = files
    return content, ({"label": label_of_file(file_name)} if file_name else {}) | options


def _parts(data: bytes) -> Iterator[tuple[str, Message, bytes]]:
    opening = _OPENING.match(data)
    assert opening
    delimiter, start = b"\r\n" + opening[1], opening.end(1)
    for _ in range(_MOST_PARTS):
        if data.startswith(b"--", start):
            return
        end, gap = data.find(delimiter, start), data.find(b"\r\n\r\n", start, start + _LONGEST_HEADERS)
        if not 0 <= gap < end:
            raise InvalidInput("the form is damaged or cut short", "file")
        headers = HeaderParser().parsestr(data[start:gap].decode(errors="replace").lstrip())
        name = collapse_rfc2231_value(headers.get_param("name", "", "content-disposition"))
        yield name, headers, data[gap + 4 : end]
        start = end + len(delimiter)
    raise InvalidInput(f"the form has more than {_MOST_PARTS} parts", "file")


def _as_texts(content: bytes) -> list[tuple[str, str]]:
    try:
        options = to_object(parse_json(content)) if content.strip() else {}
    except InvalidInput as error:
        raise within("options", error) from None
    return [(name, v if isinstance(v, str) else json.dumps(v)) for name, v in options.items() if v is not None]
