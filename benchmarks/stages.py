"""Which stage of `auto` solves each start.

python -m benchmarks.stages FILE... [--seconds 10]

A JSON file may list cases with a `name`, a `problem` and `options`. Any other file is one problem. A start counts for
the last stage in its trace, apart from the Newton steps that finish a stage. A problem needs a stage if no start is
solved without it, or without one that comes later.
"""

import argparse
import gzip
import json
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from gsoccp import formats
from gsoccp.compiled.control import new_control
from gsoccp.methods.sparse.stage import FINISH
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.reading import read
from gsoccp.schema.requests import SolveRequest
from gsoccp.warmup import warm_up
from gsoccp.work.preparing import prepare
from gsoccp.work.running import run_pieces
from gsoccp.work.search import Search
from gsoccp.work.trace import read_trace


def searches(path: Path) -> Iterator[tuple[str, Search]]:
    if ".json" not in path.suffixes:
        yield path.name, Search(*prepare(*formats.read_request(formats.load(path), {"trace": True})))
        return
    document = json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())
    for case in document if isinstance(document, list) else [document]:
        request = {"problem": case["problem"], "options": case.get("options", {}) | {"trace": True}}
        try:
            yield case.get("name", path.name), Search(*prepare(read(SolveRequest, request)))
        except InvalidInput:  # a case of bad input
            continue


def solving_paths(search: Search, seconds: float) -> Iterator[list[str]]:
    """For each start that is solved, the stages that it went through."""
    for piece in run_pieces(search, new_control(deadline=time.time() + seconds)):
        if piece.arrays["solved"][0]:
            yield list(
                dict.fromkeys(row.stage for row in reversed(read_trace(piece.arrays)) if row.stage != FINISH.name)
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=10, help="for each problem")
    arguments = parser.parse_args()
    warm_up()
    starts: Counter[tuple[str, str]] = Counter()
    needed_by = defaultdict(list)
    for name, search in (each for path in arguments.files for each in searches(path)):
        kind = "contact" if search.model.has_contacts else "affine" if search.model.affine else "nonlinear"
        paths = [path or [FINISH.name] for path in solving_paths(search, arguments.seconds)]
        starts.update((kind, path[0]) for path in paths)
        if paths:
            needed_by[kind, min(paths, key=len)[0]].append(name)
    for key, count in sorted(starts.items()):
        names = needed_by[key]
        print(f"{key[0]:10} {key[1]:34} {count:6} starts, needed by {len(names):3} problems", *names[:3])


if __name__ == "__main__":
    main()
