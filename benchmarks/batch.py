"""One batch against as many separate requests, from submission to the last result read.

python -m benchmarks.batch [--items 1000] [--clients 8]
"""

import argparse
import http.client
import json
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from tests.servers import Deployment

Document = dict[str, Any]

PROBLEM = {"F": ["x1 + 1", "x2 + load", "x3 + 3"], "parameters": {"load": 2}}
OPTION_SETS = {"first solution": {"stop": "first_solution"}, "200 starts": {}}
PAGE = 1000
REPEATS = 3


class Caller:
    """One kept-alive connection of the standard library's, so that the client adds little to either side."""

    def __init__(self, port: int) -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port)

    def __call__(self, path: str, body: Document | None = None) -> Document:
        self._connection.request("POST" if body else "GET", path, json.dumps(body).encode() if body else None)
        response = self._connection.getresponse()
        answer = json.loads(response.read())
        if response.status != 200:
            raise RuntimeError(f"{path} answered {response.status}: {answer}")
        return answer


def separately(port: int, requests: list[Document], clients: int) -> list[Document]:
    def send(share: list[Document]) -> list[Document]:
        call = Caller(port)
        return [call("/solve?wait=60", request)["result"] for request in share]

    with ThreadPoolExecutor(clients) as threads:
        shares = threads.map(send, [requests[client::clients] for client in range(clients)])
        return [result for share in shares for result in share]


def together(port: int, request: Document) -> list[Document]:
    call = Caller(port)
    job = call("/batch?wait=60", request)
    offsets = range(0, job["result"]["total"], PAGE)
    pages = (call(f"/jobs/{job['id']}/items?offset={offset}&limit={PAGE}") for offset in offsets)
    return [item["result"] for page in pages for item in page["items"]]


def solves_per_second(way: Callable[[], list[Document]], items: int) -> float:
    began = time.perf_counter()
    results = way()
    seconds = time.perf_counter() - began
    if [result["outcome"] for result in results] != ["solved"] * items:
        raise RuntimeError("Not every problem was solved.")
    return items / seconds


def ways(port: int, items: int, clients: int, options: Document) -> dict[str, Callable[[], list[Document]]]:
    sets = [{"load": 2 + item / items} for item in range(items)]
    problems = [{**PROBLEM, "parameters": parameters} for parameters in sets]
    requests = [{"problem": problem, "options": options} for problem in problems]
    return {
        "separate, one client": partial(separately, port, requests, 1),
        f"separate, {clients} clients": partial(separately, port, requests, clients),
        "batch of problems": partial(together, port, {"problems": problems, "options": options}),
        "batch of parameter sets": partial(
            together, port, {"problem": PROBLEM, "parameter_sets": sets, "options": options}
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1000)
    parser.add_argument("--clients", type=int, default=8)
    arguments = parser.parse_args()
    print(f"{'options':16}{'way':26}{'solves/s':>10}{'× one client':>14}   (best of {REPEATS})")
    with tempfile.TemporaryDirectory() as directory, Deployment(directory) as service:
        for label, options in OPTION_SETS.items():
            baseline = None
            for name, way in ways(service.port, arguments.items, arguments.clients, options).items():
                rate = max(solves_per_second(way, arguments.items) for _ in range(REPEATS))
                baseline = baseline or rate
                print(f"{label:16}{name:26}{rate:10.0f}{rate / baseline:14.1f}", flush=True)


if __name__ == "__main__":
    main()
