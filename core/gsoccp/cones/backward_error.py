"""An old name, until its users have switched."""

from gsoccp.cones.product import block_error  # noqa: F401
