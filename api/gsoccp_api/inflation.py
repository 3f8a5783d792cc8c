"""Gzip data, inflated no further than the limit on a body."""

import gzip
import io
import zlib

from gsoccp.errors import NotJson
from gsoccp.limits import check_limit

_BLOCK_BYTES = 1 << 20


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def inflate(compressed: bytes) -> bytes:
    body = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(compressed)) as stream:
            while block := stream.read(_BLOCK_BYTES):
                check_limit("max_body_bytes", body.tell() + len(block), "inflated bytes")
                body.write(block)
    except (OSError, EOFError, zlib.error):
        raise NotJson("not whole gzip data: it is cut short, damaged or not compressed") from None
    return body.getvalue()
