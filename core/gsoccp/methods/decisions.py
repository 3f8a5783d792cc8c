"""Keeping the verdict's decisions while starts go on."""

from collections.abc import Sequence

import numpy as np

from gsoccp.compiled.arrays import Integers
from gsoccp.verdict.verifier import Decisions


def keep_better(decisions: Decisions, rows: Integers, others: Decisions) -> None:
    """`others` has a row for each of `rows`, and replaces it if it is a solution or has the smaller residual."""
    better = others.solved | (~decisions.solved[rows] & (others.residual < decisions.residual[rows]))
    for kept, other in zip(decisions, others, strict=True):
        kept[rows[better]] = other[better]


def joined(parts: Sequence[Decisions]) -> Decisions:
    return parts[0] if len(parts) == 1 else Decisions._make(map(np.concatenate, zip(*parts, strict=True)))
