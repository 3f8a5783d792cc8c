"""How much of the store one job, and one key, may take.

Each may hold about as much as is still free (Choudhury and Hahne's dynamic threshold for a shared buffer). So whoever
is alone gets half, and however many press, room is left for a newcomer.
"""

from gsoccp_worker.state import JobState
from gsoccp_worker.stores.store import Usage

# A key's running jobs go on past the point at which its new ones are refused, so that what was accepted can finish.
_RUNNING_SHARE = 2


def admits(usage: Usage, size: int) -> bool:
    """Whether a key may add a request of that size. With no room at all, the store itself refuses."""
    return usage.room <= 0 or usage.own + size < usage.room


def has_room_for(size: int, usage: Usage) -> bool:
    """Whether a result of that size may be stored. With no room at all, the store itself refuses."""
    return usage.room <= 0 or 2 * size < usage.room


def may_grow(job: JobState, size: int, usage: Usage, most: int) -> bool:
    """Whether a job may store a piece of that size. One job leaves its key room for others."""
    if job.stored_bytes - job.result_bytes + size > most:
        return False
    if usage.room <= 0:
        return True
    if job.shared and usage.own + size > _RUNNING_SHARE * usage.room:
        return False
    return not job.seconds or job.stored_bytes + size < usage.room / (2 if job.shared else 1)
