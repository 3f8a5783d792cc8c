"""Ctrl-C: the first stops the solve and keeps what it found, and the second leaves at once."""

import contextlib
import signal
from collections.abc import Callable, Iterator


class Interruption:
    def __init__(self) -> None:
        self.happened = False

    @contextlib.contextmanager
    def stopping(self, stop: Callable[[], None] = lambda: None) -> Iterator[None]:
        def handle(*_: object) -> None:
            self.happened = True
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            stop()

        before = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)
