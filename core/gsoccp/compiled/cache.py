"""Machine code on disk: a file for each kernel, named by its fingerprint and led by a checksum.

A name can only ever mean one kernel, so writers need no lock, and a damaged file is merely a miss.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import platformdirs
from llvmlite import binding
from numba.core import caching, compiler, serialize

from gsoccp.compiled.fingerprint import fingerprint

# Long enough that two installed releases do not evict each other.
_UNUSED_SECONDS = 30 * 86_400
# This cache's files, and the folders that the first release kept.
_OURS = re.compile(r"[\w.]+-[0-9a-f]{32}\.kernel(\.\w+)?|[0-9a-f]{16}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# On Windows every file has the owner 0.
_user = getattr(os, "getuid", lambda: 0)


class KernelCache(caching.NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for directory in filter(_is_trusted, _places()):
            try:
                stored = (directory / name).read_bytes()
            except OSError:
                continue
            if hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
                with contextlib.suppress(OSError):
                    os.utime(directory / name)
                return _rebuild(context, stored[_CHECKSUM_BYTES:])
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if (directory := cache_directory()) is None:
            return
        name, data = self._file_name(signature, result.codegen), serialize.dumps(result._reduce())
        # A full disk costs a later start its cache, not this one its answer.
        with contextlib.suppress(OSError):
            _prune(directory)
            partial = directory / f"{name}.{os.getpid()}"
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(directory / name)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        return f"{self._function.__name__}-{fingerprint(self._function, signature, codegen.magic_tuple())}.kernel"


def _rebuild(context: Any, stored: bytes) -> Any:
    try:
        return _rebuild_without_compiler(context, stored)
    except AttributeError:  # a numba with other private parts
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(stored))


def _rebuild_without_compiler(context: Any, stored: bytes) -> Any:
    """As numba does it, but without what only a compiler needs, which would take most of a short process's time."""
    if b"NRT_" in stored:  # it calls numba's runtime, which comes with the compiler's registries
        context.refresh()
    (name, kind, (machine_code, bitcode)), descriptor, *rest = pickle.loads(stored)
    context.codegen()._engine._defined_symbols.add(descriptor.llvm_cpython_wrapper_name)
    nothing = binding.parse_assembly("").as_bitcode()
    result = compiler.CompileResult._rebuild(context, (name, kind, (machine_code, nothing)), descriptor, *rest)
    result.library._get_module_for_linking = functools.cache(lambda: binding.parse_bitcode(bitcode))
    return result


@functools.cache
def cache_directory() -> Path | None:
    """The first place that can be written; with none, every process compiles for itself."""
    places = _places()
    found = next((path for path in places if _is_ours_to_write(path)), None)
    if found != places[0]:
        logging.getLogger("gsoccp").info("%s cannot be written, so new kernels go to %s.", places[0], found or "memory")
    return found


def _places() -> list[Path]:
    chosen = os.environ.get("GSOCCP_CACHE_DIR")
    own = [platformdirs.user_cache_path("gsoccp"), Path(tempfile.gettempdir()) / f"gsoccp-cache-{_user()}"]
    if not chosen:
        return own
    # A chosen place that can be written is the only one, so that an empty one means a first start.
    return [Path(chosen)] if _is_ours_to_write(Path(chosen)) else [Path(chosen), *own]


@functools.cache
def _is_ours_to_write(directory: Path) -> bool:
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    return directory.stat().st_uid == _user()


def _is_trusted(directory: Path) -> bool:
    """The cache holds machine code, so it must be the user's own, or root's and closed to others."""
    try:
        status = directory.stat()
    except OSError:
        return False
    return status.st_uid == _user() or (status.st_uid == 0 and not status.st_mode & 0o022)


@functools.cache
def _prune(directory: Path) -> None:
    for path in directory.iterdir():
        if _OURS.fullmatch(path.name) and path.stat().st_mtime < time.time() - _UNUSED_SECONDS:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
