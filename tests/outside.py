"""Cases from a folder of outside problems, if it lies beside the checkout. Without it there are simply none."""

import json
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "shared"


def outside_cases():
    files = [FOLDER / name for name in ("paper/tables.json", "problems/traps.json", "problems/literature.json")]
    return [case for file in files if file.exists() for case in json.loads(file.read_text())]
