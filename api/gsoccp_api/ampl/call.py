"""One call of `gsoccp STUB -AMPL`: from STUB.nl to STUB.sol and the exit status."""

import contextlib
import re
import sys
from pathlib import Path

from gsoccp.formats import load
from gsoccp.formats.nl import read_model
from gsoccp.formats.nl.header import Header
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.query import options_from_text
from gsoccp.schema.submission import label_of_file
from gsoccp_api.ampl.conclusion import conclude
from gsoccp_api.ampl.options import read_options
from gsoccp_api.ampl.sol import Answer, Status, sol_text
from gsoccp_api.ampl.solvers import Here, OnServer, SolverFailed
from gsoccp_api.iteration_log import printing_iterations
from gsoccp_api.terminal import explain, printable
from gsoccp_api.version import version

# Tools show a solver's output when it exits with a fault, and otherwise read the status in the .sol file.
_EXIT_STATUS = {Status.REFUSED: 2, Status.FAILED: 3, Status.INTERRUPTED: 130}


def answer_call(arguments: list[str], variable: str) -> int:
    if not arguments:
        print("usage: gsoccp STUB[.nl] -AMPL [name=value ...]", file=sys.stderr)
        return _EXIT_STATUS[Status.REFUSED]
    source, target = _paths(arguments[0])
    header: Header | None = None
    try:
        target.unlink(missing_ok=True)
        model = read_model(data := load(source))
        header, texts = model.header, read_options(variable, arguments[1:])
        if url := texts.pop("url", ""):
            texts.setdefault("label", label_of_file(source.name))
        verbose = re.fullmatch(r"[1-9]\d*", texts.pop("outlev", "0"))
        if verbose and url:  # a server gives its rows only with the result
            texts["trace"] = "true"
        with printing_iterations(sys.stdout) if verbose else contextlib.nullcontext():
            answer = conclude(model, OnServer(url, data) if url else Here(model), options_from_text(texts))
    except (InvalidInput, OSError, SolverFailed, MemoryError) as error:
        answer = Answer(
            Status.REFUSED if isinstance(error, InvalidInput | OSError) else Status.FAILED, [explain(error)]
        )
    except KeyboardInterrupt:
        answer = Answer(Status.INTERRUPTED, ["interrupted"])
    first, *others = map(printable, answer.lines)
    answer = answer._replace(lines=[f"gsoccp {version()}: {first}", *others])
    status = _EXIT_STATUS.get(answer.status, 0)
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    print(*answer.lines, sep="\n", file=sys.stderr if status else sys.stdout)
    try:
        if source.is_file():
            target.write_text(sol_text(answer, header), encoding="utf-8")
    except OSError as error:
        print(printable(f"gsoccp: {explain(error)}"), file=sys.stderr)
        return _EXIT_STATUS[Status.REFUSED]
    return status


def _paths(given: str) -> tuple[Path, Path]:
    """The model and its answer. As for any AMPL solver, STUB.nl is tried before STUB itself."""
    stub = given if Path(f"{given}.nl").is_file() else given.removesuffix(".gz").removesuffix(".nl")
    candidates = [Path(f"{stub}.nl"), Path(f"{stub}.nl.gz")]
    named = [path for path in candidates if path == Path(given)]
    return next((path for path in named + candidates if path.is_file()), candidates[0]), Path(f"{stub}.sol")
