"""How kernels are compiled and cached.

`kernel` marks an entry point that Python calls, and `inner` a function that only kernels call. Neither may allocate:
without reference counts, passing arrays costs nothing, which is most of the time on a small problem.
"""

import contextlib
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching

from gsoccp.deferred import DeferredCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (gsoccp[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": DeferredCompiler}


def inner(function: Function) -> Function:
    # Unless it is said, a function inherits `forceinline` from its first caller.
    return cast(Function, numba.njit(forceinline=False, **_INNER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """An `inner` function so small that calling it would cost more than its body."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def kernel(function: Function) -> Function:
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if cache_directory() is not None:
        dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


@functools.cache
def cache_directory() -> Path | None:
    """The first place that can be written; with none, every process compiles for itself."""
    chosen = os.environ.get("GSOCCP_CACHE_DIR")
    candidates = [Path(chosen)] if chosen else []
    candidates.append(platformdirs.user_cache_path("gsoccp"))
    if hasattr(os, "getuid"):
        candidates.append(Path(tempfile.gettempdir()) / f"gsoccp-cache-{os.getuid()}")
    return next((path for path in candidates if _is_ours_to_write(path)), None)


def _is_ours_to_write(directory: Path) -> bool:
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    # The cache holds machine code, so a directory that someone else made is not trusted.
    return not hasattr(os, "getuid") or directory.stat().st_uid == os.getuid()


@functools.cache
def _source_and_imports(path: Path) -> tuple[bytes, list[Path]]:
    source = path.read_bytes()
    modules = []
    for package, names in _IMPORT.findall(source.decode()):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    files = (_SOURCE_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return source, [file for file in files if file.is_file()]


@functools.cache
def _fingerprint(path: Path) -> str:
    """A hash of a module and all that it imports from this package: numba itself watches the one file only."""
    reached, pending = {path}, [path]
    while pending:
        fresh = set(_source_and_imports(pending.pop())[1]) - reached
        reached |= fresh
        pending += fresh
    sources = sorted(_source_and_imports(file)[0] for file in reached)
    return hashlib.sha256(b"".join([numba.__version__.encode(), *sources])).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, path: str) -> None:
        self._py_file = path

    def get_cache_path(self) -> str:
        return f"{cache_directory()}/{self.get_source_stamp()}"

    def get_source_stamp(self) -> str:
        return _fingerprint(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(path)


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):
    _impl_class = _CacheImplementation

    def save_overload(self, signature: Any, data: Any) -> None:
        # A full disk costs a later start its cache, not this one its answer.
        with contextlib.suppress(OSError):
            super().save_overload(signature, data)
