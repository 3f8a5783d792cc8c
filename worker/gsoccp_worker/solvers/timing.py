"""How the two seconds after a time limit or a cancel are spent.

Stretches stop at once, or are killed after `GRACE_SECONDS`. The last merge adds pieces until `ADDING_SECONDS` after
the stop, then only counts them for `COUNTING_SECONDS`, then lists points for `LISTING_SECONDS`. If it is not back
`MERGE_GRACE_SECONDS` after the adding was to end, it is killed, and the result so far becomes the final one.
"""

GRACE_SECONDS = 0.8
ADDING_SECONDS, LEAST_ADDING_SECONDS = 0.8, 0.25
COUNTING_SECONDS = 0.1
LISTING_SECONDS = 0.4
MERGE_GRACE_SECONDS = 0.9
# With no result so far to fall back on, a kill would lose all that was found. A huge problem may have to be read again.
_ONLY_MERGE_GRACE_SECONDS = 60.0


def of_merge(stopped_at: float, now: float, can_end_unmerged: bool) -> tuple[float, float]:
    """When a last merge that begins now is to stop adding, and how much later it is killed."""
    deadline = max(stopped_at + ADDING_SECONDS, now + LEAST_ADDING_SECONDS)
    if not can_end_unmerged:
        return deadline, _ONLY_MERGE_GRACE_SECONDS
    # Where a stretch had to be killed first, the merge makes up for that if it can.
    left = stopped_at + ADDING_SECONDS + MERGE_GRACE_SECONDS - deadline
    return deadline, left if left >= COUNTING_SECONDS + LISTING_SECONDS else MERGE_GRACE_SECONDS
