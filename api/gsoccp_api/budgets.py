"""Limits on what is in flight, shared between the keys.

One rule serves them all: a key may take more only while it would hold no more than stays free. So a key alone gets
half, k busy keys get a (k + 1)th each, and something is always left for one more. A service with one caller has no
shares.
"""

from collections import Counter
from typing import Self

from gsoccp.schema.errors import TooLarge
from gsoccp_worker.spool import MEMORY_BYTES, Busy

# A transfer also holds memory or a file, which are scarcer than bytes on disk. This many long ones fill the budget.
_MOST_LONG_TRANSFERS = 256
_FREE_BYTES = 16 << 10


class OverShare(Busy):
    """It is this key that has too much under way, not the service."""


class Budget:
    """`what` is a plural noun, and `setting` the variable that gives `total`."""

    def __init__(self, total: int, is_shared: bool, what: str, setting: str) -> None:
        self.total = self._free = total
        self._is_shared = is_shared
        self._limit = f"{what} ({setting})"
        self._held: Counter[str] = Counter()

    def check(self, owner: str, amount: int) -> None:
        if amount > self._free:
            raise Busy(f"The service is at its limit of {self.total:,} {self._limit}. Try again shortly.")
        if self._is_shared and self._held[owner] and self._held[owner] + amount > self._free - amount:
            raise OverShare(f"This key has its share of the {self.total:,} {self._limit}. Try again shortly.")

    def add(self, owner: str, amount: int) -> None:
        self._held[owner] += amount
        self._free -= amount


class Transfer:
    """A body or an answer in flight, and its part of the budget of bytes. Short ones are free, so they always pass."""

    def __init__(self, budget: Budget, owner: str) -> None:
        self._budget, self._owner, self._held = budget, owner, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.hold(0)

    def ask(self, size: int) -> None:
        """Grow to `size` bytes, or raise."""
        if (cost := self._cost(size)) > self._budget.total:
            limit = f"{self._budget.total:,} (GSOCCP_MAX_BYTES_IN_FLIGHT)"
            raise TooLarge(f"{size:,} bytes in flight are more than the limit of {limit}")
        if cost > self._held:
            self._budget.check(self._owner, cost - self._held)
            self.hold(size)

    def hold(self, size: int) -> None:
        """Count `size` bytes, when it is too late to refuse."""
        cost = self._cost(size)
        self._budget.add(self._owner, cost - self._held)
        self._held = cost

    def _cost(self, size: int) -> int:
        least = self._budget.total * min(size, MEMORY_BYTES) // (_MOST_LONG_TRANSFERS * MEMORY_BYTES)
        return max(size, least) if size > _FREE_BYTES else 0
