"""A deployment as the fault tests use it: its jobs over HTTP, and its processes through their logs."""

import json
import os
import signal
from pathlib import Path

import pytest

from tests.servers import Deployment, wait_until

MEMORY_LIMIT_MB = 400
MAX_QUEUED_JOBS = 20
MAX_JOB_MB = 64
LEASE_SECONDS = 2
SETTINGS = {
    "GSOCCP_LEASE_SECONDS": LEASE_SECONDS,
    "GSOCCP_SHUTDOWN_SECONDS": 0.5,
    "GSOCCP_MEMORY_LIMIT_MB": MEMORY_LIMIT_MB,
    "GSOCCP_MAX_QUEUED_JOBS": MAX_QUEUED_JOBS,
    "GSOCCP_MAX_JOB_MB": MAX_JOB_MB,
    "GSOCCP_LOG_LEVEL": "debug",
}

MODES = ["embedded", "redis"]
only_embedded, only_redis = (pytest.mark.parametrize("mode", [mode]) for mode in MODES)


class Cluster(Deployment):
    """Two solver slots: in one embedded service, or on two Celery nodes."""

    def __init__(self, directory, mode):
        super().__init__(directory, mode, workers=2 if mode == "embedded" else 1, nodes=2, env=SETTINGS)

    @property
    def supervisors(self):
        return self.nodes or [self.api]

    def revive(self):
        """Start whatever is down, and wait until every node is warm."""
        for process in self.processes:
            if not process.running:
                process.start()
        for node in self.supervisors:
            wait_until(lambda node=node: self._is_warm(node), 300, f"a warm node; the logs are in {self.directory}")
        self.wait_ready()

    def _is_warm(self, node):
        assert node.running, node.log
        return any(entry["message"] == "ready to solve" and entry["pid"] == node.pid for entry in entries(node))

    def submit(self, request, route="/solve"):
        answer = self.http.post(route, json=request)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def submit_file(self, data, **options):
        return self.http.post("/solve/file", params=options, content=data).raise_for_status().json()["id"]

    def job(self, job_id):
        return self.http.get(f"/jobs/{job_id}").raise_for_status().json()

    def ended(self, job_id):
        job = self.http.get(f"/jobs/{job_id}", params={"wait": 60}).raise_for_status().json()
        assert job["finished_at"] is not None, job
        return job

    def solve(self, request, route="/solve"):
        return self.ended(self.submit(request, route))

    def runs(self, job_id, **query):
        return self.http.get(f"/jobs/{job_id}/runs", params=query).raise_for_status().json()

    def events(self, job_id, message, among=None):
        found = [entry for process in among or [*self.nodes, self.api] for entry in entries(process, job_id)]
        return sorted((entry for entry in found if entry["message"] == message), key=lambda entry: entry["time"])

    def claims(self, job_id, among=None):
        return [claim for claim in self.events(job_id, "claimed", among) if claim["task"] == "run"]

    def wait_for_claim(self, job_id, number=1, among=None):
        """The id of the solver process that made the job's claim of that number."""
        claims = wait_until(lambda: self.claims(job_id, among)[number - 1 :], what=f"claim {number}", pause=0.02)
        return claims[0]["solver"]

    def solvers(self):
        """Every solver process: the children of each node's fork server."""
        family = [pid for node in self.supervisors for pid in node.descendants() if is_alive(pid)]
        loaded = [pid for pid in family if b"gsoccp_worker.solvers" in Path(f"/proc/{pid}/cmdline").read_bytes()]
        return [pid for pid in loaded if parent_of(pid) in loaded]

    def kill_solver(self, pid, number=signal.SIGKILL):
        assert any(pid in node.descendants() for node in self.supervisors if node.running)
        os.kill(pid, number)


def entries(process, containing=""):
    """A process's whole JSON log lines."""
    lines = process.log.split("\n")[:-1]
    return [json.loads(line) for line in lines if line.startswith("{") and containing in line]


def is_alive(pid):
    try:
        return _status(pid)[0] != "Z"
    except OSError:
        return False


def parent_of(pid):
    return int(_status(pid)[1])


def _status(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
