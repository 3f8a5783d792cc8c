"""FCLIB files with default options, beside Siconos's solvers.

python -m benchmarks.contact DATA/contact PEER.py [--repeats 3] [--saved peer.jsonl]

PEER.py times Siconos under the system's Python, printing a JSON line for each file and solver. Ours is the job's
`solve_seconds`: scaling, ordering, iterations and verdict. Each time is the least of the repeats, the peer's too where
it takes under a second. A failure counts as the cap, and the mean is geometric with a shift of 10 ms.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import statistics
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from rich.console import Console
from rich.table import Table

import gsoccp
from gsoccp.warmup import warm_up

CAP, SHIFT = 10.0, 0.01
WORTH_REPEATING = 1.0


def run_peer(python: str, script: Path, files: list[Path], repeats: int) -> str:
    def lines(*arguments: object) -> str:
        command = [python, "-B", str(script), "--cap", str(CAP), *map(str, arguments)]
        return subprocess.run(command, check=True, capture_output=True, text=True, env={}).stdout

    output, quick = lines(*files), defaultdict(list)
    for row in map(json.loads, output.splitlines()):
        if row["seconds"] < WORTH_REPEATING:
            quick[row["solver"]].append(files[0].with_name(row["file"]))
    return output + "".join(
        lines("--solvers", solver, *paths * (repeats - 1)) for solver, paths in quick.items() if repeats > 1
    )


def peer_seconds(output: str) -> dict[str, dict[str, float]]:
    """By solver, then by file."""
    seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(lambda: CAP))
    for row in map(json.loads, output.splitlines()):
        by_file = seconds[row["solver"]]
        by_file[row["file"]] = min(by_file[row["file"]], row["seconds"] if row["solved"] else CAP)
    return seconds


def solve(path: Path, repeats: int) -> tuple[float, list[str]]:
    """Our seconds, and the contacts, iterations and Siconos's error as text."""
    results = [gsoccp.solve_file(path, {"time_limit": CAP}) for _ in range(repeats)]
    if not results[0].solutions:
        return CAP, ["", "", results[0].outcome]
    contact, iterations = results[0].solutions[0].contact, results[0].summary.iterations.mean
    seconds = min(result.summary.solve_seconds for result in results)
    return seconds, [str(len(contact.states)), f"{iterations:.0f}", f"{contact.error:.0e}"]


def shifted_mean(seconds: Iterable[float]) -> float:
    return statistics.geometric_mean(time + SHIFT for time in seconds) - SHIFT


def milliseconds(seconds: float) -> str:
    return "failed" if seconds >= CAP else f"{seconds * 1e3:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("peer", type=Path)
    parser.add_argument("--python", default="/usr/bin/python3", help="the interpreter that has Siconos")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--saved", type=Path, help="the peer's lines from an earlier run, in place of running it")
    arguments = parser.parse_args()
    files = sorted(arguments.folder.glob("*.hdf5"))
    warm_up(None)
    ours = {path.name: solve(path, arguments.repeats) for path in files}
    if arguments.saved:
        peers = peer_seconds(arguments.saved.read_text())
    else:
        peers = peer_seconds(run_peer(arguments.python, arguments.peer, files, arguments.repeats))
    columns = {"Ours": [seconds for seconds, _ in ours.values()]}
    columns |= {solver: [by_file[name] for name in ours] for solver, by_file in peers.items()}
    columns["Best per file"] = [min(by_file[name] for by_file in peers.values()) for name in ours]

    table = Table("File", "Contacts", "Iterations", "Error", *(f"{name} ms" for name in columns), box=None)
    for row, (name, (_, facts)) in enumerate(ours.items()):
        table.add_row(name.split(".")[0], *facts, *(milliseconds(column[row]) for column in columns.values()))
    means = [shifted_mean(column) for column in columns.values()]
    table.add_row("Solved", "", "", "", *(str(sum(time < CAP for time in column)) for column in columns.values()))
    table.add_row("Shifted geometric mean", "", "", "", *map(milliseconds, means))
    table.add_row("Over ours", "", "", "", *(f"{mean / means[0]:.1f}" for mean in means))
    Console(width=160).print(table)


if __name__ == "__main__":
    main()
