"""The verdict on a point from anywhere, with what a listed solution has beside it."""

import numpy as np

from gsoccp.analysis.naming import series, variable_names
from gsoccp.compiled.arrays import Floats
from gsoccp.model.model import Model
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.named import NamedPoints
from gsoccp.schema.options import proves_by_default
from gsoccp.schema.requests import CheckRequest
from gsoccp.schema.results import Proof, Verdict
from gsoccp.schema.vectors import check_length
from gsoccp.verdict.judge import Judge
from gsoccp.verdict.proof import prove
from gsoccp.work.given_points import placed, with_multipliers


def check_point(model: Model, request: CheckRequest, control: Floats) -> Verdict:
    model.quantities.reported(request.report, "report")
    x = _whole_point(model, request.x)
    verdict = Judge(model, request.tolerance).verdict(x)
    verdict.values = model.quantities.values(x, request.report)
    verdict.objectives, verdict.objective = model.quantities.objectives(x), model.objective(x)
    wanted = proves_by_default(model.n, request.criterion) if request.prove is None else request.prove
    if verdict.solved and wanted and (radius := prove(model, x[None], control)[0]) is not None:
        verdict.proof = Proof(radius=radius.tolist())
    return verdict


def _whole_point(model: Model, given: Floats | NamedPoints) -> Floats:
    declared = model.labels.declared
    if not isinstance(given, NamedPoints) and len(given) != declared:
        check_length(given, model.n, "the problem", "x")
    (x,) = placed(model, given, "x")
    missing = np.isnan(x)
    if missing[:declared].any():
        raise InvalidInput(f"has no value for {series(variable_names(model, missing[:declared].nonzero()[0]))}", "x")
    return with_multipliers(model, np.where(missing, 0.0, x), missing) if missing.any() else x
