"""Compiles every kernel, or loads it from the disk cache, so that no request waits for a compiler."""

import contextlib
import threading
from collections.abc import Callable

from filelock import FileLock

from gsoccp.jit import cache_directory
from gsoccp.library import solve

# Loading from the cache is quicker than this, so a step that takes longer is compiling.
_PATIENCE_SECONDS = 2.0
_CURVED = {"F": ["x1*x2", "x2 - x1"], "G": ["x1^2 - 1", "x1 - x2"]}


def _warm_auto() -> None:
    solve(_CURVED, {"starts": 2})
    solve({"F": ["-1"]}, {"starts": 1})


def _warm_paper() -> None:
    solve(_CURVED, {"starts": 2, "formulation": "two_in_one", "diagnostics": True})


def _warm_sparse() -> None:
    from gsoccp.sparse import warm_up as warm

    warm()


_STEPS = {"small problems": _warm_auto}


def warm_up(report: Callable[[str], None] | None = None) -> None:
    """Processes take turns, so that one compiles and the others load its work."""
    directory = cache_directory()
    for number, (subject, step) in enumerate(_STEPS.items(), start=1):
        notice = f"Compiling the kernels for {subject} ({number} of {len(_STEPS)}); later starts reuse them"
        timer = threading.Timer(_PATIENCE_SECONDS, report or (lambda _: None), [notice])
        timer.start()
        try:
            with FileLock(directory / f"step-{number}.lock") if directory else contextlib.nullcontext():
                step()
        finally:
            timer.cancel()
            timer.join()
