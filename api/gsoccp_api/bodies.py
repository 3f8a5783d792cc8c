"""A request's body: limited while it arrives, and again while it is inflated. Its content type is not consulted."""

import asyncio
import io

from fastapi import HTTPException, Request

from gsoccp.formats.compression import gunzip, is_gzip
from gsoccp.schema.errors import InvalidInput, NotJson, TooLarge
from gsoccp.schema.limits import check_limit

_GZIP_ENCODINGS = ("gzip", "x-gzip")


async def read_body(request: Request) -> bytes:
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", *_GZIP_ENCODINGS):
        raise HTTPException(415, "Content-Encoding: only gzip is understood.", {"Accept-Encoding": "gzip"})
    check_limit("max_body_bytes", int(request.headers.get("content-length", 0)), "bytes")
    body = io.BytesIO()
    async for chunk in request.stream():
        check_limit("max_body_bytes", body.tell() + len(chunk), "bytes")
        body.write(chunk)
    data = body.getvalue()
    if encoding in _GZIP_ENCODINGS or is_gzip(data):
        return await asyncio.to_thread(_inflate, data)
    return data


def _inflate(data: bytes) -> bytes:
    try:
        return gunzip(data)
    except TooLarge:
        raise
    except InvalidInput as error:
        raise NotJson(f"not valid gzip: {error.cause}") from None
