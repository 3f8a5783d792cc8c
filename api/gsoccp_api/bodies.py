"""A request's body, kept as it was sent: a helper process inflates and reads it. Its content type is not consulted."""

from fastapi import HTTPException, Request

from gsoccp.schema.errors import NotJson
from gsoccp.schema.limits import check_limit
from gsoccp_api.budgets import Transfer
from gsoccp_worker.spool import Spool

GZIP_MARK = b"\x1f\x8b"
_GZIP_ENCODINGS = ("gzip", "x-gzip")


async def read_body(request: Request, transfer: Transfer) -> Spool:
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", *_GZIP_ENCODINGS):
        raise HTTPException(415, "Content-Encoding: only gzip is understood.", {"Accept-Encoding": "gzip"})
    _admit(int(request.headers.get("content-length", 0)), transfer)
    body = Spool()
    async for chunk in request.stream():
        if chunk:
            _admit(body.size + len(chunk), transfer)
            body.write(chunk)
    if encoding in _GZIP_ENCODINGS and body.read(0, len(GZIP_MARK)) != GZIP_MARK:
        raise NotJson("not valid gzip: the body does not begin as gzip data does")
    return body


def _admit(size: int, transfer: Transfer) -> None:
    check_limit("max_body_bytes", size, "bytes")
    transfer.ask(size)
