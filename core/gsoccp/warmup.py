"""Compiles every kernel, or loads it from the disk cache, so that no request waits for a compiler."""

import contextlib
import gc
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np
from filelock import FileLock, Timeout

from gsoccp.analysis.sampling import sample_body
from gsoccp.compiled.cache import cache_directory
from gsoccp.compiled.control import new_control
from gsoccp.methods.sparse.warmup import warm_up as warm_sparse
from gsoccp.newton.ends import Ends
from gsoccp.paper.method import fitted_auxiliary
from gsoccp.paper.study.diagnostics import diagnose
from gsoccp.schema.reading import read
from gsoccp.schema.requests import SolveRequest
from gsoccp.work.preparing import prepare
from gsoccp.work.running import run_to_end
from gsoccp.work.search import Search

# Loading from the cache is quicker than this, so a step that takes longer is compiling.
_PATIENCE_SECONDS = 2.0
_CURVED = {"F": ["x1*x2", "x2 - x1"], "G": ["x1^2 - 1", "x1 - x2"]}


def _search(problem: dict[str, list[str]], **options: object) -> Search:
    return Search(*prepare(read(SolveRequest, {"problem": problem, "options": options})))


def _warm_auto() -> None:
    run_to_end(_search(_CURVED, starts=2))
    run_to_end(_search({"F": ["-1"]}, starts=1))


def _warm_paper() -> None:
    """The method alone: a whole solve would compile the refinement, which belongs to another step."""
    search = _search(_CURVED, formulation="two_in_one")
    model, x = search.model, np.ones((1, 2))
    auxiliary = fitted_auxiliary(model, "two_in_one", x)
    search.method.run(x, np.zeros(1, np.int64), new_control(), Ends.allocate(1, 2, auxiliary.shape[1]))
    diagnose(model, "two_in_one", x[0], auxiliary[0], solved=True)
    sample_body(b'{"problem": {"F": ["x1*x2", "x2"]}, "points": 2}')


_STEPS = {"small problems": _warm_auto, "the paper's methods": _warm_paper, "large problems": warm_sparse}


def warm_up(report: Callable[[str], None] | None = None) -> None:
    """Processes that start together share the steps: each takes one that is free, and loads the others' work."""
    pending = list(_STEPS)
    while pending:
        subject = pending.pop(0)
        try:
            with _turn(subject), _announced(subject, report), _without_collection():
                _STEPS[subject]()
        except Timeout:
            pending.append(subject)
            time.sleep(0.05)


def _turn(subject: str) -> contextlib.AbstractContextManager[object]:
    directory = cache_directory()
    if directory is None:
        return contextlib.nullcontext()
    return FileLock(directory / f"step-{list(_STEPS).index(subject)}.lock", timeout=0)


@contextlib.contextmanager
def _announced(subject: str, report: Callable[[str], None] | None) -> Iterator[None]:
    notice = f"Compiling the kernels for {subject}. The first start takes up to a minute; later ones reuse them."
    timer = threading.Timer(_PATIENCE_SECONDS, report or (lambda _: None), [notice])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the cycle collector would walk again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(500_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
