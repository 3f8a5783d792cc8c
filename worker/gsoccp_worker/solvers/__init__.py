"""Solver processes: they run and merge a job's units, and never touch a store."""
