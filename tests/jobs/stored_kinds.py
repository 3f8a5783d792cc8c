"""Jobs of every kind as a release stores them, finished and left running: `python -m tests.jobs.stored_kinds`.

Like those of `stored`, the files are written once, by the release that their format names.
"""

import json
import tempfile

import numpy as np

from gsoccp.compiled.control import new_control
from gsoccp.intake import accept, open_work
from gsoccp_worker.queue import JobQueue, new_job_id
from gsoccp_worker.settings import Settings
from gsoccp_worker.solvers.messages import Ran
from tests.core.cases import equations, nonneg
from tests.jobs import stored
from tests.jobs.workloads import ENDLESS_START, SMALL, npz, with_options
from tests.servers import Deployment

_MARKET = {
    "parameters": {"tax": 1},
    "definitions": {"price": "12 - q1 - q2"},
    "agents": [
        {"name": "a", "controls": ["q1"], "maximize": "(price - tax)*q1", "subject_to": {"capacity": "q1 <= 2"}},
        {"name": "b", "controls": ["q2"], "maximize": "(price - tax)*q2"},
    ],
}
_STEP = {"contact": {"M": [2, 2, 2], "H": np.eye(3).tolist(), "f": [-4, 6, 8], "mu": [0.5]}}
_ROOTS = equations("x1^2 - a^2") | {"parameters": {"a": 1}}
_SWEEP = {"problem": _ROOTS, "parameter_sets": [{"a": 1 + k / 10} for k in range(6)], "warm_start": True}
# x2 = x3, so the first row is -1/(1 + x1). The release of format 2 lists points far out as solutions.
_LIMIT = {"problem": equations("x1/(1 + x1) - 1 + x2 - x3", "x2 - x1/4", "x3 - x1/4"), "options": {"starts": 12}}

_FINISHED = {
    "agents": ("solve", {"problem": _MARKET, "options": {"starts": 2, "report": ["price"], "sensitivity": ["tax"]}}),
    "continuum": ("solve", {"problem": equations("x1 - x2", "2*x1 - 2*x2"), "options": {"starts": 2}}),
    "infeasible": ("solve", {"problem": nonneg("-1 - x1")}),
    "not_found": ("solve", {"problem": equations("x1^2 + 1"), "options": {"starts": 2}}),
    "false_solution": ("solve", with_options(_LIMIT, starts=4)),
    "all_solutions": ("solve", with_options(SMALL, starts=1, stop="all_solutions")),
    "contact": ("solve", {"problem": _STEP}),
    "contact_error": ("solve", {"problem": _STEP, "options": {"criterion": "contact_error", "tolerance": 1e-4}}),
    "time_limit": ("solve", with_options(ENDLESS_START, time_limit=0.2)),
    "batch": ("batch", {"problems": [nonneg("x1 - 1"), nonneg("-1")], "options": {"starts": 1}}),
    "sweep": ("batch", with_options(_SWEEP, starts=1, x0=[-1])),
    "comparison": ("compare", with_options(SMALL, starts=2) | {"formulations": ["two_in_one", "auto"]}),
}
# Each with the number of its units that are stored.
_RUNNING = {
    "resumed": ("solve", with_options(SMALL, starts=12), 5),
    "false_solution": ("solve", _LIMIT, 6),
    "false_first_solution": ("solve", with_options(_LIMIT, stop="first_solution"), 12),
    "all_solutions": ("solve", with_options(SMALL, starts=2, stop="all_solutions"), 6),
    "warm_batch": ("batch", with_options(_SWEEP, starts=1, x0=[-1]), 3),
    "comparison": ("compare", with_options(SMALL, starts=4) | {"formulations": ["two_in_one", "auto"]}, 6),
}


def _finish_jobs(http):
    jobs = {
        name: http.post(f"/{kind}?wait=60", content=json.dumps(request)).json()
        for name, (kind, request) in _FINISHED.items()
    }
    jobs["file"] = http.post("/solve/file?wait=60&starts=2", content=npz(np.eye(2), np.array([-1.0, 0]))).json()
    endless = http.post("/solve?wait=1", content=json.dumps(ENDLESS_START)).json()
    http.post(f"/jobs/{endless['id']}/cancel")
    jobs["cancelled"] = http.get(f"/jobs/{endless['id']}?wait=60").json()
    answers, tables = {}, {}
    for job in jobs.values():
        path = f"/jobs/{job['id']}"
        rows = f"{path}/{'items' if job['kind'] == 'batch' else 'runs'}"
        answers |= {path: job, rows: http.get(rows).json()}
        if job["kind"] != "compare":
            tables[f"{path}/solutions.csv"] = http.get(f"{path}/solutions.csv").text
    return {"finished": {name: job["id"] for name, job in jobs.items()}, "answers": answers, "tables": tables}


def _leave_running(store, kind, request, units):
    """Plays a worker that stores some stretches, and then dies with a lease in its hand."""
    queue = JobQueue(store, Settings(retention=stored.FOR_EVER), lambda: None)
    submission = accept(kind, json.dumps(request).encode())
    job, _ = queue.submit(submission, "", None, new_job_id())
    work = open_work(kind, submission.payload)
    merger, piece, done = work.merger(), None, 0

    def lease():
        return queue._take(job.id, lambda _: True)

    while done < units and not (piece and piece.conclusive):
        claim = lease()
        piece = work.run(done, min(claim.lease.last, units), new_control(), piece)
        queue.commit(claim, Ran(piece.to_bytes(), piece.count, piece.conclusive, False, piece.seconds, None))
        merger.add(piece)
        done += piece.count
    assert lease()
    return {"id": job.id, "total": work.total, "stored": done, "so_far": merger.result("running").model_dump()}


def record(mode):
    settings = {"GSOCCP_RETENTION": stored.FOR_EVER}
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, mode, env=settings) as service:
        recording = _finish_jobs(service.http)
        for process in [service.api, *service.nodes]:
            process.stop()
        store = stored.open_store(service)
        recording["running"] = {name: _leave_running(store, *job) for name, job in _RUNNING.items()}
        store.close()
        stored.write(f"{mode}-kinds", recording, service)


if __name__ == "__main__":
    record("embedded")
    record("redis")
