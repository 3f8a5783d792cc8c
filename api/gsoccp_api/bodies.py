"""A request's body: limited while it arrives, and again while it is inflated. Its content type is not consulted."""

import asyncio
import gzip
import io
import zlib

from fastapi import HTTPException, Request

from gsoccp.errors import NotJson, TooLarge
from gsoccp.limits import LIMITS

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_ENCODINGS = ("gzip", "x-gzip")
_BLOCK_BYTES = 1 << 20


async def read_body(request: Request) -> bytes:
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", *_GZIP_ENCODINGS):
        raise HTTPException(415, "Content-Encoding: only gzip is understood.", {"Accept-Encoding": "gzip"})
    _check_size(int(request.headers.get("content-length", 0)))
    body = io.BytesIO()
    async for chunk in request.stream():
        _check_size(body.tell() + len(chunk))
        body.write(chunk)
    data = body.getvalue()
    if encoding in _GZIP_ENCODINGS or data.startswith(_GZIP_MAGIC):
        return await asyncio.to_thread(_inflate, data)
    return data


def _inflate(compressed: bytes) -> bytes:
    body = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(compressed)) as stream:
            while block := stream.read(_BLOCK_BYTES):
                _check_size(body.tell() + len(block), " once inflated")
                body.write(block)
    except (OSError, EOFError, zlib.error):
        raise NotJson("The body is not whole gzip data: it is cut short, damaged or not compressed.") from None
    return body.getvalue()


def _check_size(size: int, when: str = "") -> None:
    if size > LIMITS.max_body_bytes:
        raise TooLarge(f"The body is over {LIMITS.max_body_bytes:,} bytes{when} (GSOCCP_MAX_BODY_BYTES).")
