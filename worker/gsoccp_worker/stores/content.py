"""Long values travel and are stored in parts, so that no process holds one whole and no write holds up the store."""

import os
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO

# Below the least that Redis can be set to take in one value. It is part of the stored format.
PART_BYTES = 2**19
MARK = b"\0gsoccp parts "


@dataclass(frozen=True)
class Content:
    """Bytes that are fetched a part at a time, from wherever they are."""

    size: int
    part: Callable[[int], bytes]

    @classmethod
    def of(cls, data: "bytes | Content") -> "Content":
        if isinstance(data, Content):
            return data
        return cls(len(data), lambda index: data[index * PART_BYTES : (index + 1) * PART_BYTES])

    @classmethod
    def of_file(cls, file: IO[bytes], head: bytes = b"") -> "Content":
        """`head`, then all of the file."""

        def part(index: int) -> bytes:
            start = index * PART_BYTES
            own = head[start : start + PART_BYTES]
            return own + os.pread(file.fileno(), PART_BYTES - len(own), max(start - len(head), 0))

        file.flush()
        return cls(len(head) + os.fstat(file.fileno()).st_size, part)

    @property
    def count(self) -> int:
        return -(-self.size // PART_BYTES)

    def __iter__(self) -> Iterator[bytes]:
        return map(self.part, range(self.count))

    def whole(self) -> bytes:
        return b"".join(self)


@dataclass(frozen=True)
class Reference:
    """What is stored in the place of a long value. A token names one value for good, so its parts never change."""

    size: int
    token: str = field(default_factory=lambda: secrets.token_hex(8))

    @classmethod
    def within(cls, value: bytes) -> "Reference | None":
        if not value.startswith(MARK):
            return None
        token, size = value.removeprefix(MARK).split()
        return cls(int(size), token.decode())

    def to_bytes(self) -> bytes:
        return MARK + f"{self.token} {self.size}".encode()


def size_of(value: bytes) -> int:
    return reference.size if (reference := Reference.within(value)) else len(value)
