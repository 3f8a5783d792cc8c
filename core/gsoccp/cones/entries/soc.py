"""An old name, until its users have switched."""

from gsoccp.schema.cones.second_order import Soc, check_weights  # noqa: F401
