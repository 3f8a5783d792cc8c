"""Waiting for kernels: to be loaded or compiled, which no time limit counts, and to return, which Ctrl-C may cut short.

A kernel is loaded or compiled when it is first called, under numba's one compiler lock. Listening to that lock shows
exactly when a thread waits for the compiler, whichever kernels its problem turns out to need.
"""

import gc
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import CANCEL, DEADLINE, PAUSE
from gsoccp.compiled.forking import awaited

Value = TypeVar("Value")

# The compiler makes millions of objects, which the cycle collector would walk again and again.
_RARE_COLLECTION = 500_000
# Kernels see a cancel well within this. The compiler sees none, and is left to finish by itself.
_STOPPING_SECONDS = 0.5

# `with importing:` goes round an import that is put off until it is needed, which is as much a wait as a kernel's.
importing = global_compiler_lock

_lock = global_compiler_lock._lock
awaited.append(_lock)


class _ThisThread(threading.local):
    excuses: tuple["excused", ...] = ()
    depth = 0
    since = 0.0
    thresholds = gc.get_threshold()


_thread = _ThisThread()


class excused:  # read as `with excused(control):`
    """Within it, the times of `control` move on by however long this thread waits for a kernel.

    `began` and `ended` are called round each wait, and `compiling` once, if a kernel is not in the disk cache.
    """

    def __init__(
        self,
        control: Floats | None,
        began: Callable[[], None] | None = None,
        ended: Callable[[float], None] | None = None,
        compiling: Callable[[], None] | None = None,
    ) -> None:
        self.control, self.began, self.ended, self.compiling = control, began, ended, compiling

    def __enter__(self) -> None:
        # Excused twice, a control would gain the time twice.
        if any(outer.control is self.control for outer in _thread.excuses):
            self.control = None
        _thread.excuses += (self,)

    def __exit__(self, *_: object) -> None:
        _thread.excuses = _thread.excuses[:-1]


class _Waits(event.Listener):
    def on_start(self, _: Any) -> None:
        if _thread.depth == 0 and _thread.excuses:
            for excuse in _thread.excuses:
                if excuse.began:
                    excuse.began()
            _thread.since = time.time()
            _lock.acquire()  # so that one thread at a time changes the collector's thresholds
            _thread.thresholds = gc.get_threshold()
            gc.set_threshold(_RARE_COLLECTION)
        _thread.depth += bool(_thread.excuses)

    def on_end(self, _: Any) -> None:
        if _thread.depth == 0:
            return
        _thread.depth -= 1
        if _thread.depth == 0:
            gc.set_threshold(*_thread.thresholds)
            _lock.release()
            seconds = time.time() - _thread.since
            for excuse in _thread.excuses:
                if excuse.control is not None:
                    excuse.control[[DEADLINE, PAUSE]] += seconds
                if excuse.ended:
                    excuse.ended(seconds)


class _Compilations(event.Listener):
    def on_start(self, _: Any) -> None:
        for excuse in _thread.excuses:
            if notify := excuse.compiling:
                excuse.compiling = None
                notify()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _Waits())
event.register("numba:compile", _Compilations())


def interruptibly(function: Callable[[], Value], control: Floats) -> Value:
    """Call a function that obeys `control`, and cancel it on Ctrl-C.

    Python handles signals on the main thread only, and only between its own steps, so the function runs on another.
    """
    if threading.current_thread() is not threading.main_thread():
        return function()
    outcome: Future[Value] = Future()
    excuses = _thread.excuses

    def run() -> None:
        _thread.excuses = excuses
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name="gsoccp", daemon=True).start()
        wait([outcome])
    except BaseException:
        control[CANCEL] = 1
        wait([outcome], _STOPPING_SECONDS)
        raise
    return outcome.result()
