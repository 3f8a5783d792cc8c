"""Cases from a folder of outside problems, if it lies beside the checkout.

Each is a test of its own, beside the project's own cases. Without the folder no test stands for them, and the run's
summary says so. With it, a file that is missing or empty is an error.
"""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "shared"
_WITH_ANSWERS = ("paper/tables.json", "problems/traps.json", "problems/literature.json")


def outside_cases(files=_WITH_ANSWERS):
    lists = [json.loads((FOLDER / name).read_text()) for name in files if FOLDER.is_dir()]
    assert all(lists), f"a file among {files} holds no case"
    return [case for cases in lists for case in cases]


def with_outside(own, files=_WITH_ANSWERS):
    """Parameters for a test that takes one case."""
    assert own, "without cases of its own, the test would be skipped where the folder is missing"
    sources = {"own": own, "outside": outside_cases(files)}
    return [pytest.param(case, id=f"{source}-{case['name']}") for source, cases in sources.items() for case in cases]
