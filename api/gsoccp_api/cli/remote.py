"""Solving through a server."""

from gsoccp_api.cli.interruption import Interruption
from gsoccp_api.cli.task import Outcome, ShowProgress, TakeRuns, Task
from gsoccp_api.client import Client

_ROUTES = {"solve": "/solve", "batch": "/batch", "compare": "/compare", "file": "/solve/file"}
_REPORT_SECONDS = 0.5
# A wrong address should be reported soon, but a job that is under way is worth waiting out a restart for.
RETRY_SUBMITTING_SECONDS = 3


def solve_at(
    url: str, task: Task, show: ShowProgress, take_runs: TakeRuns | None, interruption: Interruption
) -> Outcome:
    show("Sending", 0, None)
    with Client(url, retry_seconds=RETRY_SUBMITTING_SECONDS) as client:
        job = client.submit_body(_ROUTES[task.kind], task.body, task.options)
    with Client(url) as client:
        with interruption.stopping():
            while job.finished_at is None and not interruption.happened:
                show("Queued" if job.status == "queued" else "Solving", job.progress.done, job.progress.total)
                job = client.job(job.id, _REPORT_SECONDS)
        if interruption.happened:
            client.cancel(job.id)
        result = client.result(job.id)
        if take_runs:
            take_runs(client.runs(job.id))
        return Outcome(result, list(client.items(job.id)) if task.kind == "batch" else [])
