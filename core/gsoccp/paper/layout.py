"""A product cone as the paper's formulations see it: cones with a head row, and rows with one side fixed at 0."""

from dataclasses import dataclass

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.model.model import Model


@dataclass(frozen=True)
class PaperCones:
    """Rows are the model's. A `nonneg` row is a cone of dimension one."""

    n: int
    heads: Integers  # each cone's first row
    rows: Integers  # the rows of nonzero weight, cone after cone
    owners: Integers  # the cone of each of those
    signs: Floats  # their entries of A = diag(1, -1, ..., -1)
    weights: Floats  # their |a_j|
    weightless: Integers  # the rows of zero weight, which the paper's M picks
    weightless_owners: Integers
    free: Integers  # F = 0
    zero: Integers  # G = 0

    @property
    def cones(self) -> int:
        return len(self.heads)

    @classmethod
    def of(cls, model: Model) -> "PaperCones":
        is_cone, is_free, is_zero = _classify(model)
        starts = model.cones.start.astype(np.int64)
        block_of_row = np.repeat(np.arange(len(is_cone)), np.diff(starts))
        heads, rows = starts[:-1][is_cone], np.flatnonzero(is_cone[block_of_row])
        owners = np.searchsorted(heads, rows, side="right") - 1
        in_soc = np.array([name == "soc" for name in model.entry_types])[model.entries]
        weightless = starts[:-1][is_free & in_soc]
        # A zero-weight row belongs to the last cone that begins before it, in the user's order of rows.
        by_user_row = np.argsort(model.user_rows[heads])
        place = np.searchsorted(model.user_rows[heads][by_user_row], model.user_rows[weightless]) - 1
        return cls(
            n=model.n,
            heads=heads,
            rows=rows,
            owners=owners,
            signs=np.where(rows == heads[owners], 1.0, -1.0),
            weights=model.weights[rows],
            weightless=weightless,
            weightless_owners=by_user_row[place],
            free=starts[:-1][is_free & ~in_soc],
            zero=starts[:-1][is_zero],
        )


def first_unsupported_block(model: Model) -> int | None:
    """A contact, or a `box` row whose bounds are not those of `nonneg`, `free` or `zero`."""
    is_cone, is_free, is_zero = _classify(model)
    others = np.flatnonzero(~(is_cone | is_free | is_zero))
    return int(others[0]) if len(others) else None


def _classify(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lower, upper = model.cones.row_bounds()[:, model.cones.start[:-1]]
    return model.cones.self_dual(), (lower == -np.inf) & (upper == np.inf), (lower == 0) & (upper == 0)
