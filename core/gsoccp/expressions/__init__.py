"""Expression strings: parsed into a shared graph, then flattened to a tape that one kernel runs."""
