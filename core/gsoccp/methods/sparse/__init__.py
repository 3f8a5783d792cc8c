"""`auto` for large problems and for frictional contact."""
