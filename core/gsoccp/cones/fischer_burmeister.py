"""An old name, until its users have switched."""

from gsoccp.cones.product import fischer_burmeister  # noqa: F401
