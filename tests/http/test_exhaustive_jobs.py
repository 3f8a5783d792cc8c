"""`stop: all_solutions` as a job of the service."""

import numpy as np

import gsoccp
from tests.servers import wait_until

SINES = {"F": ["sin(x1 + x2/3)", "sin(x2 - x1/5)"], "cones": [{"type": "free", "dim": 2}]}
OPTIONS = {"stop": "all_solutions", "starts": 3}


def finished(server, path):
    return wait_until(lambda: (job := server.http.get(path, params={"wait": 10}).json())["finished_at"] and job, 300)


def test_the_service_gives_the_librarys_answer_and_lists_only_starts_as_runs(server):
    path = server.http.post("/solve", json={"problem": SINES, "options": OPTIONS}).headers["Location"]
    job, own = finished(server, path), gsoccp.solve(SINES, OPTIONS).model_dump(mode="json")
    assert own["coverage"]["complete"]
    assert (job["result"]["coverage"], job["result"]["solutions"]) == (own["coverage"], own["solutions"])
    assert job["progress"] == {"done": 67, "total": 67}
    page = server.http.get(f"{path}/runs").json()
    assert (page["total"], [run["start"] for run in page["runs"]]) == (3, [0, 1, 2])


def test_a_search_that_runs_out_of_time_keeps_every_solution_in_sight(server):
    rows = [f"sin({' + '.join(f'{k + j * j % 7}*x{k}' for k in range(1, 13))})*cos(x{j})" for j in range(1, 13)]
    problem = {"F": rows, "cones": [{"type": "free", "dim": 12}]}
    request = {"problem": problem, "options": OPTIONS | {"time_limit": 0.5}}
    result = finished(server, server.http.post("/solve", json=request).headers["Location"])["result"]
    assert "time limit" in result["message"]
    low, high = (np.array([box[side] for box in result["coverage"]["undecided"]]) for side in ("low", "high"))
    for x in np.random.default_rng(0).integers(-3, 3, (20, 12)) * np.pi + np.pi / 2:
        assert ((low <= x) & (x <= high)).all(axis=1).any()
