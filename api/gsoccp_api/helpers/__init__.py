"""Capped, killable processes that do all the work on a body: its size does not bound its cost.

In the API process: `pool` gives out turns, and `process` forks a helper and talks to it.
In a helper: `inside` serves calls to the functions of `tasks`.
"""
