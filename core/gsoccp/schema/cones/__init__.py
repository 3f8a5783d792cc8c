"""The entries of a problem's `cones`. A new type is a class that lays itself out, and its place in `Block`."""

from typing import Annotated, Any, get_args

from pydantic import Field

from gsoccp.schema.cones.contact import Coulomb, Rolling
from gsoccp.schema.cones.interval import Box, Free, Nonneg, Zero
from gsoccp.schema.cones.second_order import Rotated, Soc
from gsoccp.schema.document import read_tagged
from gsoccp.schema.limits import check_limit
from gsoccp.schema.vectors import read_each, written_as

Block = Soc | Rotated | Nonneg | Free | Zero | Box | Coulomb | Rolling
_TYPES: dict[str, type[Block]] = {
    name: entry for entry in get_args(Block) for name in get_args(entry.model_fields["type"].annotation)
}


def _to_blocks(value: Any) -> list[Block]:
    entries = value if isinstance(value, list | tuple) else [value]
    check_limit("max_variables", len(entries), "blocks")
    return read_each(entries, lambda entry: read_tagged(_TYPES, "type", entry))


Blocks = Annotated[list[Block], written_as(list[Annotated[Block, Field(discriminator="type")]], _to_blocks, list)]
