"""A job as its runner sees it: prepared, run in pieces, and merged."""
