"""An old name, until its users have switched."""

from gsoccp.cones.product import natural_map  # noqa: F401
