"""A semaphore for the event loop, at whose places keys take turns."""

import asyncio
import bisect
from collections import Counter
from operator import itemgetter


class FairSemaphore:
    """A key may hold `each` places. Where there are several keys, one more is kept for the others."""

    def __init__(self, each: int, is_shared: bool) -> None:
        self._each = each
        self.places = self._free = each + is_shared
        self._held: Counter[str] = Counter()
        # By key, the one that has waited longest for a turn first.
        self._lines: dict[str, list[tuple[float, asyncio.Future[None]]]] = {}

    def waiting(self, owner: str) -> int:
        return len(self._lines.get(owner, ()))

    def try_to_acquire(self, owner: str) -> bool:
        if not self._free or self._held[owner] >= self._each:
            return False
        self._free -= 1
        self._held[owner] += 1
        return True

    async def acquire(self, owner: str, yields_for: float = 0) -> None:
        """Within a key, those who come up to `yields_for` seconds later may go first."""
        if self.try_to_acquire(owner):
            return
        loop = asyncio.get_running_loop()
        entry = loop.time() + yields_for, (turn := loop.create_future())
        bisect.insort(self._lines.setdefault(owner, []), entry, key=itemgetter(0))
        try:
            await asyncio.shield(turn)
        except asyncio.CancelledError:
            if turn.done():
                self.release(owner)
            else:
                self._lines[owner].remove(entry)
                if not self._lines[owner]:
                    del self._lines[owner]
            raise

    def release(self, owner: str) -> None:
        self._free += 1
        self._held[owner] -= 1
        if self._lines and self.try_to_acquire(key := min(self._lines, key=self._held.__getitem__)):
            line = self._lines.pop(key)
            line.pop(0)[1].set_result(None)
            if line:
                self._lines[key] = line
