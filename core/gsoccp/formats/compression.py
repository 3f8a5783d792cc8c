"""Inflating within the limit on a body's size, however well the data was compressed."""

import re
import zlib

from gsoccp.schema.errors import InvalidInput, TooLarge
from gsoccp.schema.limits import LIMITS

_GZIP_WRAPPER = 16 + zlib.MAX_WBITS
_MOST_MEMBERS = 10_000
_PADDING = re.compile(rb"\0*+")
_STEP = 2**16


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def gunzip(data: bytes, limit: int | None = None) -> bytes:
    """Raises TooLarge past `limit` (default: the limit on a body), and InvalidInput for broken data."""
    room = LIMITS.max_body_bytes if limit is None else limit
    members: list[bytes] = []
    rest = memoryview(data)
    while len(members) < _MOST_MEMBERS:
        member, used = inflate(rest, room, _GZIP_WRAPPER)
        members.append(member)
        room, rest = room - len(member), rest[used:]
        # Tapes and some transfers pad a file with zeros.
        if _PADDING.fullmatch(rest):
            return b"".join(members)
    raise InvalidInput(f"the gzip data has more than {_MOST_MEMBERS:,} members")


def inflate(data: memoryview, room: int, wrapper: int = zlib.MAX_WBITS) -> tuple[bytes, int]:
    """The first stream in `data`, and how many bytes of `data` it took."""
    stream, parts, used = zlib.decompressobj(wrapper), [], 0
    while not stream.eof:
        if used == len(data):
            raise InvalidInput("the compressed data is cut short")
        step = data[used : used + _STEP]
        try:
            parts.append(stream.decompress(step, room + 1))
        except zlib.error as error:
            raise InvalidInput(f"the compressed data is broken ({str(error).rpartition(': ')[2]})") from None
        room, used = room - len(parts[-1]), used + len(step)
        if room < 0:
            raise too_large_inflated()
    return b"".join(parts), used - len(stream.unused_data)


def too_large_inflated() -> TooLarge:
    limit = f"{LIMITS.max_body_bytes:,} bytes (GSOCCP_MAX_BODY_BYTES)"
    return TooLarge(f"once inflated, the data is larger than the limit of {limit}")
