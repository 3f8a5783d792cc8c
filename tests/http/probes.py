"""Run in a helper process, which then need not import the solver."""

import os

from gsoccp.schema.errors import InvalidInput


def process_id(body):
    if b"refuse" in body:
        raise InvalidInput("refused", "field", 3)
    if b"die" in body:
        os._exit(1)
    return os.getpid()
