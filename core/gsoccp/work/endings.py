"""How a job ended, and how its message says so."""

import re
from typing import Literal

# `running` asks for the answer so far. The last two are a service's limits, which end a job as its time limit does.
Ending = Literal["complete", "running", "time_limit", "cancelled", "storage_limit", "memory_limit"]

_MESSAGE = re.compile(rb'[{,]"message":"(?:[^"\\]|\\.)*"')
_STORAGE = "may store no more (GSOCCP_MAX_JOB_MB, or the room left in the store)"
_MEMORY = "needed more memory than GSOCCP_MEMORY_LIMIT_MB allows: lower `max_solutions`."

OF_A_SOLVE: dict[Ending, str] = {
    "complete": "",
    "running": "The job is still running.",
    "time_limit": "The time limit ended the job early.",
    "cancelled": "The job was cancelled.",
    "storage_limit": f"The job ended early, as it {_STORAGE}: lower `starts`, or set `keep_points` to false.",
    "memory_limit": f"The job ended early, as it {_MEMORY}",
}
OF_A_BATCH: dict[Ending, str] = {
    "complete": "",
    "running": "The batch is still running.",
    "time_limit": "The batch reached its time limit.",
    "cancelled": "The batch was cancelled.",
    "storage_limit": f"The batch ended early, as it {_STORAGE}: lower `max_solutions`, or send fewer items.",
    "memory_limit": f"The batch ended early, as it {_MEMORY}",
}
OF_A_COMPARISON: dict[Ending, str] = OF_A_SOLVE | {
    "running": "Still running.",
    "time_limit": "Stopped at the time limit.",
    "cancelled": "Cancelled.",
}


def restate(preview: bytes, ending: Ending) -> bytes:
    """A result so far, as JSON, made the final one of a job that ended before it could be merged again.

    It may be too large to parse, as memory is why such a job ends. So only its messages are read and written anew.
    """

    def with_ending(message: re.Match[bytes]) -> bytes:
        text = message[0]
        for sentences in (OF_A_SOLVE, OF_A_BATCH, OF_A_COMPARISON):
            text = text.replace(sentences["running"].encode(), sentences[ending].encode(), 1)
        return text

    return _MESSAGE.sub(with_ending, preview)
