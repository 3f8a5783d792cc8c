"""Contact problems beside Siconos's solvers, from zero.

python -m benchmarks.contact DATA/contact PEER.py                 to 1e-8, beside three solvers
python -m benchmarks.contact DATA/simulation PEER.py --loose      to Siconos's error 1e-4, beside NSGS, and warm too
python -m benchmarks.contact tuned PEER.py [--loose]              the scenes of `benchmarks.scenes`; or `held-out`

PEER.py times Siconos under the system's Python, printing a JSON line for each file and solver. Ours is the job's
`solve_seconds`: from the compiled problem to the verified result. Each time is the least of the repeats, where it is
under a second. Siconos's is its solver's call alone. The gain is its time over ours, as a geometric mean over the files
that both solve within the cap. A second mean is shifted by 10 ms and counts a failure as the cap, which favours us.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import statistics
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table

import gsoccp
from benchmarks.scenes import scene
from gsoccp.formats import read_file
from gsoccp.warmup import warm_up
from tests.sparse.samples import fclib_file

LOOSE, SHIFT, WORTH_REPEATING = 1e-4, 0.01, 1.0
# Each counts as one iteration, and they come first.
_MOST_STAGES_OF_SWEEPS = 2
HALVES = {"tuned": 0, "held-out": 1}


def write_scenes(half: int, count: int, folder: Path) -> None:
    for step in map(scene, range(half, 2 * count, 2)):
        local = step.local_form()
        vectors = {"q": local["F"]["offset"], "mu": step.mu}
        data = fclib_file("local", local["cones"][0]["dim"], {"W": local["F"]["matrix"]}, vectors, "coo")
        (folder / f"{step.name.replace('μ', 'mu')}.hdf5").write_bytes(data)


def peer_seconds(arguments: argparse.Namespace, files: list[Path]) -> dict[str, list[float]]:
    """By solver, a time for each file."""
    seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(lambda: arguments.cap))

    def run(solvers: str, paths: list[Path]) -> None:
        options = ["--cap", str(arguments.cap), "--solvers", solvers, *(["--tolerance", str(LOOSE)] * arguments.loose)]
        command = [arguments.python, "-B", str(arguments.peer), *options, *map(str, paths)]
        for row in map(json.loads, subprocess.check_output(command, text=True, env={}).splitlines()):
            by_file = seconds[row["solver"]]
            by_file[row["file"]] = min(by_file[row["file"]], row["seconds"] if row["solved"] else arguments.cap)

    run(arguments.solvers or ("NSGS" if arguments.loose else "NSGS,NSN_AC,ADMM"), files)
    for solver, by_file in seconds.items():
        if quick := [path for path in files if by_file[path.name] < WORTH_REPEATING] * (arguments.repeats - 1):
            run(solver, quick)
    return {solver: [by_file[path.name] for path in files] for solver, by_file in seconds.items()}


def solve(path: Path, options: dict, arguments: argparse.Namespace) -> tuple[float, list[str]]:
    """Our seconds, and the sweeps, the Newton steps and Siconos's error as text."""
    options, times = options | {"time_limit": arguments.cap, "starts": 1, "stop": "first_solution"}, [0.0]
    while len(times) <= arguments.repeats and times[-1] < WORTH_REPEATING:
        result = gsoccp.solve_file(path, options)
        times.append(result.summary.solve_seconds if result.solutions else arguments.cap)
    summary, point = result.summary, (result.solutions or result.end_points)[0]
    traced = gsoccp.solve_file(path, options | {"trace": True, "max_iterations": _MOST_STAGES_OF_SWEEPS})
    stages_of_sweeps = sum("sweeps" in row.stage for row in traced.trace or ())
    return min(times[1:]), [
        f"{summary.inner_iterations.max:.0f}",
        f"{summary.iterations.max - stages_of_sweeps:.0f}",
        f"{point.contact.error:.0e}",
    ]


def shifted_mean(seconds: list[float]) -> float:
    return statistics.geometric_mean(time + SHIFT for time in seconds) - SHIFT


def report(arguments: argparse.Namespace, files: list[Path]) -> None:
    options = {"criterion": "contact_error", "tolerance": LOOSE} if arguments.loose else {}
    problems = [read_file(path.read_bytes()) for path in files]
    zeros = [{} if provenance.start is None else {"x0": np.zeros(problem.n)} for problem, provenance in problems]
    ours = [solve(path, options | zero, arguments) for path, zero in zip(files, zeros, strict=True)]
    columns = {"Ours": [seconds for seconds, _ in ours]}
    if arguments.loose and any(zeros):
        columns["Warm"] = [solve(path, options, arguments)[0] for path in files]
    columns |= peer_seconds(arguments, files)

    def milliseconds(seconds: float) -> str:
        return "failed" if seconds >= arguments.cap else f"{seconds * 1e3:.1f}"

    table = Table("File", "Contacts", "Sweeps", "Newton steps", "Error", *(f"{name} ms" for name in columns), box=None)
    for row, (path, (problem, _), (_, facts)) in enumerate(zip(files, problems, ours, strict=True)):
        times = (milliseconds(column[row]) for column in columns.values())
        table.add_row(path.stem.removesuffix(".converted"), str(len(problem.blocks[0].mu)), *facts, *times)
    table.add_row("Solved", *[""] * 4, *(str(sum(t < arguments.cap for t in column)) for column in columns.values()))
    Console(width=160).print(table)
    for name, column in list(columns.items())[1:]:
        pairs = zip(column, columns["Ours"], strict=True)
        gains = [theirs / own for theirs, own in pairs if max(theirs, own) < arguments.cap]
        faster = f"We are faster on {sum(gain > 1 for gain in gains)} of the {len(gains)} files that both solve"
        spread = f"{min(gains):.2g} to {max(gains):.3g}, and {statistics.geometric_mean(gains):.2f} in geometric mean"
        shifted = shifted_mean(column) / shifted_mean(columns["Ours"])
        print(f"{name}: {faster}. The gain is {spread}. In the shifted mean over all files it is {shifted:.1f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", help="of FCLIB files; or `tuned`, or `held-out`")
    parser.add_argument("peer", type=Path)
    parser.add_argument("--loose", action="store_true")
    parser.add_argument("--python", default="/usr/bin/python3", help="the interpreter that has Siconos")
    parser.add_argument("--solvers", help="Siconos's, with commas between")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cap", type=float, default=10.0, help="seconds for one solve")
    parser.add_argument("--scenes", type=int, default=20, help="how many to make")
    arguments = parser.parse_args()
    warm_up(None)
    with tempfile.TemporaryDirectory() as made:
        if arguments.folder in HALVES:
            write_scenes(HALVES[arguments.folder], arguments.scenes, Path(made))
        report(arguments, sorted(Path(made if arguments.folder in HALVES else arguments.folder).glob("*.hdf5")))


if __name__ == "__main__":
    main()
