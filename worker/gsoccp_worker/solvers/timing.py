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
ONLY_MERGE_GRACE_SECONDS = 60.0
