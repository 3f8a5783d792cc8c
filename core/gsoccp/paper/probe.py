"""A formulation at one point: what the kernel knows before its first step."""

from typing import NamedTuple

import numpy as np

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import new_control
from gsoccp.model.model import Model
from gsoccp.newton.ends import Ends
from gsoccp.paper.merit import SETTLED
from gsoccp.paper.starts import run_starts
from gsoccp.paper.terms import TermTable
from gsoccp.paper.workspace import new_workspace


class Probe(NamedTuple):
    """Where the merit is not finite, the rest means nothing."""

    merit: float
    gradient: Floats  # by x, then the auxiliaries
    projected_gradient: float  # its norm
    residuals: dict[str, Floats]


def probe(model: Model, table: TermTable, x: Floats, auxiliary: Floats) -> Probe:
    workspace = new_workspace(model.maps, table, exact=False)
    ends = Ends.allocate(1, model.n, len(auxiliary))
    ends.x[0], ends.auxiliary[0] = x, auxiliary
    run_starts(model.maps, workspace, new_control(), 0, 1, ends)
    y, gradient = np.concatenate([x, auxiliary]), workspace.objective.gradient[: table.size]
    projected = np.clip(-gradient, table.lower[: table.size] - y, table.upper[: table.size] - y)
    residuals = {name: workspace.objective.squares[rows, SETTLED] for name, rows in table.residuals.items()}
    return Probe(float(ends.merit[0]), gradient, float(np.hypot.reduce(projected)), residuals)
