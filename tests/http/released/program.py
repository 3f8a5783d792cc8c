"""A program written against the first release's client. It calls every method, on the service at GSOCCP_URL."""

import json
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from gsoccp import InvalidInput
from gsoccp_api.client import Client, ServiceError

AFFINE = {"F": {"matrix": sp.eye_array(2), "offset": np.array([1, 2])}}
LOADED = {"F": ["x1 + 1", "x2 + load"], "parameters": {"load": 2}}
EVERY_CONE = {
    "F": [f"x{row} - 1" for row in range(1, 12)],
    "cones": [
        {"type": "soc", "dim": 3, "weights": [1, 2]},
        {"type": "coulomb", "dim": 3, "mu": [0.3]},
        {"type": "box", "dim": 2, "lower": 0, "upper": [0.5, np.inf]},
        *({"type": kind, "dim": 1} for kind in ("nonneg", "free", "zero")),
    ],
}
FEW = {"starts": 2}


def is_the_solution(result):
    return np.allclose(result.solutions[0].x, [0.5, -0.5])


def raised(call, *arguments):
    try:
        call(*arguments)
    except (InvalidInput, ServiceError) as error:
        return error
    raise AssertionError("nothing was raised")


def main():
    with Client() as client, tempfile.TemporaryDirectory() as folder:
        assert is_the_solution(client.solve(AFFINE))
        assert is_the_solution(client.solve(LOADED, {"formulation": 9, "diagnostics": True, "starts": 20}))
        assert client.solve(EVERY_CONE, FEW).solutions[0].contact.states == ["sliding"]
        assert client.solve({"F": ["-1"]}, FEW).certificate.y_F[0] > 0
        assert client.solve({"F": ["-1 - x1^2"]}, FEW).end_points[0].residual != 0
        (file := Path(folder, "problem.json")).write_text(json.dumps(LOADED))
        assert is_the_solution(client.solve_file(file, {"x0": [1, 0]}))
        assert is_the_solution(client.solve_batch([AFFINE, LOADED], FEW)[1])
        assert is_the_solution(client.solve_batch(problem=LOADED, parameter_sets=[{"load": 2}], warm_start=True)[0])
        assert list(client.compare(LOADED, ["mixed"], FEW).formulations) == ["mixed"]
        assert client.check(AFFINE, [0.5, -0.5], 1e-9).solved and not client.check(AFFINE, [1, 1]).solved
        assert client.validate(EVERY_CONE, {"x0": np.ones(11), "start_box": {"low": 0}}).F == [0] * 11

        job = client.submit(AFFINE, FEW)
        assert client.wait(job.id).status == "finished" and is_the_solution(client.result(job.id))
        assert [run.start for run in client.runs(job.id)] == [0, 1]
        assert client.cancel(job.id).status == "finished"
        client.delete(job.id)
        assert raised(client.job, job.id).status == 404
        assert raised(client.solve, {"F": ["x1 +* 2"]}).field == "problem.F[0]"


if __name__ == "__main__":
    main()
