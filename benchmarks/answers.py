"""Seeded answers, to show that a change leaves them alone.

python -m benchmarks.answers RECORD.json FILE...

A JSON file lists cases with a `name` and a `problem`, and any other file is one problem. The first run writes the
record. A later one, of any release, says which answers differ from it in a bit, and which in outcome.
"""

import argparse
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import gsoccp

_COMPARED = {"solutions": {"__all__": {"x", "hits"}}, "end_points": {"__all__": {"x", "hits"}}}
_ITERATIONS = {"auto": 100_000, "two_in_one": 50, "mixed": 50}


def results(path: Path) -> Iterator[tuple[str, gsoccp.Result]]:
    if path.suffix != ".json":
        yield path.name, gsoccp.solve_file(path)
        return
    for case in json.loads(path.read_text()):
        for formulation, iterations in _ITERATIONS.items():
            options = {"formulation": formulation, "max_iterations": iterations, "starts": 20, "seed": 1}
            try:
                result = gsoccp.solve(case["problem"], options)
            except gsoccp.InvalidInput:  # the formulation has no terms for that cone
                continue
            yield f"{case['name']} by {formulation}", result


def digest(result: gsoccp.Result) -> dict[str, object]:
    points = hashlib.sha256(result.model_dump_json(include=_COMPARED).encode()).hexdigest()
    summary = result.summary
    return {"outcome": result.outcome, "solved": summary.solved, "iterations": summary.iterations.mean, "x": points}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    now = {name: digest(result) for path in arguments.files for name, result in results(path)}
    if not arguments.record.exists():
        arguments.record.write_text(json.dumps(now, indent=1))
        print(f"Recorded {len(now)} answers.")
        return
    before = json.loads(arguments.record.read_text())
    changed = [name for name in now if now[name] != before[name]]
    lost = [name for name in changed if now[name]["outcome"] != before[name]["outcome"]]
    for name in changed:
        print(name, *(f"{key} {before[name][key]} -> {now[name][key]}" for key in ("outcome", "solved", "iterations")))
    print(f"Of {len(now)} answers, {len(changed)} differ in some bit and {len(lost)} in outcome.")


if __name__ == "__main__":
    main()
