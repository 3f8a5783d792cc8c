"""An old name, until its users have switched."""

from collections.abc import Sequence

from gsoccp.cones.product import Cones
from gsoccp.schema.cones import layout


class Layout(layout.Layout):
    def cones(self) -> Cones:
        return Cones.of(self)


def join(parts: Sequence[layout.Layout]) -> Layout:
    return Layout(*layout.join(parts))
