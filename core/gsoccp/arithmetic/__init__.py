"""Numbers beyond plain doubles: double-double, and intervals."""
