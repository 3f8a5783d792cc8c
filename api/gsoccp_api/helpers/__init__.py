"""Capped, killable processes that do all the work on a body: its size does not bound its cost.

In the API process: `pool` gives out turns, `nursery` supplies processes, and `process` talks to one.
In a helper: `__main__` serves calls to the functions of `tasks`.
"""
