"""An old name, until its users have switched."""

from gsoccp.schema.cones import Block, Blocks  # noqa: F401
