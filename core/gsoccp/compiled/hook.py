"""The one hook through which every method tells of its iterations, from Python or from a kernel."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.intrinsics import Callback, call_back
from gsoccp.compiled.jit import inline


class Observer(Protocol):
    def begin_iteration(self, stage: str) -> None: ...

    def reach(self, x: Floats, merit: float) -> None:
        """Where the iteration ends, unless this is called again. One that fails need not call it."""


class Hook(NamedTuple):
    """A kernel's way to an observer."""

    address: int  # 0 if there is none
    stage: Floats  # one number: the present stage's place among the names
    merit: Floats  # one number
    x: Floats


def new_hook(n: int) -> Hook:
    """One that leads nowhere."""
    return Hook(0, np.zeros(1), np.zeros(1), np.zeros(n))


class KernelObserver:
    """Kernels get `hook`. No exception can pass through a kernel, so its caller must `raise_pending`."""

    def __init__(self, observer: Observer | None, stage_names: Sequence[str], n: int) -> None:
        _, stage, merit, x = self.hook = new_hook(n)
        self._callback: Callback | None = None
        if observer is not None:

            def pass_on(_: int) -> None:
                observer.begin_iteration(stage_names[int(stage[0])])
                observer.reach(x, float(merit[0]))

            self._callback = Callback(pass_on)
            self.hook = self.hook._replace(address=self._callback.address)

    def raise_pending(self) -> None:
        if self._callback:
            self._callback.raise_pending()


@inline
def report_iteration(hook: Hook, x: Floats, merit: float) -> None:
    """`x` may go on with other unknowns."""
    if hook.address != 0:
        hook.merit[0] = merit
        for j in range(len(hook.x)):
            hook.x[j] = x[j]
        call_back(hook.address, 0)
