"""What warnings, and the search for the rows in conflict, add to a solve's time.

    python -m benchmarks.warnings_cost FILE...

Each file holds a list of cases with a `problem`, and perhaps `options`. The time is that spent in those functions, over
the rest of the same solve, so that a busy machine slows both alike.
"""

import argparse
import contextlib
import json
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import gsoccp
from gsoccp.analysis.warnings import Continua
from gsoccp.warmup import warm_up
from gsoccp.work import findings, merge

_PARTS = [
    (merge, "model_warnings"),
    (Continua, "add"),
    (Continua, "warnings"),
    (findings, "missed_solutions"),
    (findings, "runaway"),
    (findings, "find_conflict"),
]


def added_share(case: dict[str, Any]) -> float:
    spent = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.process_time()
            value = function(*arguments)
            spent.append(time.process_time() - began)
            return value

        return call

    with contextlib.ExitStack() as patches:
        for owner, name in _PARTS:
            patches.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        began = time.process_time()
        gsoccp.solve(case["problem"], case.get("options"))
        return sum(spent) / (time.process_time() - began - sum(spent))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    cases = [case for file in parser.parse_args().files for case in json.loads(file.read_text())]
    warm_up(print)
    shares = {case["name"]: added_share(case) for case in cases}
    print(f"{len(shares)} cases: median {statistics.median(shares.values()):.1%}. The most:")
    for name in sorted(shares, key=shares.__getitem__, reverse=True)[:8]:
        print(f"{shares[name]:7.1%}  {name}")


if __name__ == "__main__":
    main()
