"""The live log of a solve in this process, for `--verbose` and AMPL's `outlev`."""

import contextlib
import logging
from collections.abc import Iterator
from typing import TextIO


@contextlib.contextmanager
def printing_iterations(stream: TextIO) -> Iterator[None]:
    logger, handler = logging.getLogger("gsoccp.iterations"), logging.StreamHandler(stream)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
