"""The fork server: a process that loads the compiled code once, and forks a child on request in a few milliseconds.

A worker's solver processes come from one, and so do the API's helpers. `server` is its inside, and `client` the handle.
"""
