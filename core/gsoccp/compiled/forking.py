"""Locks that a fork waits for. A child would inherit them from a thread that it does not have, and hang."""

# These two hold locks of their own across a fork. Loaded first, they take them after the wait here, in which another
# thread may need them.
import concurrent.futures.thread  # noqa: F401
import logging  # noqa: F401
import os
import threading
from typing import Any

loading = threading.RLock()  # held while the library is imported
awaited: list[Any] = [loading]
_held: list[Any] = []


def _acquire() -> None:
    for lock in awaited:  # the import that it waits for may add one
        lock.acquire()
        _held.append(lock)


def _release() -> None:
    # The first goes last, and only then may another thread's fork add to the list.
    for _ in range(len(_held)):
        _held.pop().release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_acquire, after_in_parent=_release, after_in_child=_release)
