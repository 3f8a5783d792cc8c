"""Bytes on their way through the API process: in memory while they are few, else in a nameless temporary file."""

import os
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

from gsoccp_worker.errors import ServiceError

MEMORY_BYTES = 512 << 10


class Busy(ServiceError):
    """The API process has no room for a request just now."""

    retry_after = 2


class Spool:
    """Its file goes with the last reference to it, so a thread may still read it after a request was cancelled."""

    def __init__(self, data: bytes = b"") -> None:
        self.size = 0
        self.file: BinaryIO | None = None
        self._memory = bytearray()
        self.write(data)

    def __del__(self) -> None:
        if self.file is not None:
            self.file.close()

    def write(self, data: bytes | memoryview) -> None:
        self.size += len(data)
        if self.size <= MEMORY_BYTES:
            self._memory += data
            return
        try:
            self.file = self.file or _temporary_file()
            for rest in (memoryview(self._memory), memoryview(data)):
                while rest:
                    rest = rest[self.file.write(rest) :]
        except OSError as error:
            raise Busy(f"A temporary file cannot be written just now ({error.strerror}).") from error
        self._memory = bytearray()

    def read(self, offset: int, count: int) -> bytes:
        if self.file is None:
            return bytes(self._memory[offset : offset + count])
        return os.pread(self.file.fileno(), count, offset)

    def parts(self, size: int = MEMORY_BYTES) -> Iterator[bytes]:
        return (self.read(offset, size) for offset in range(0, self.size, size))


def _temporary_file() -> BinaryIO:
    try:
        return tempfile.TemporaryFile(buffering=0)
    except FileNotFoundError:  # no folder can be written, as in a read-only container
        if not hasattr(os, "memfd_create"):
            raise
        return os.fdopen(os.memfd_create("spool"), "r+b", buffering=0)
