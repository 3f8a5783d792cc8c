"""The arguments of `gsoccp solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gsoccp_api.cli.startup import exit_if_unable_to_start


def _option(description: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Solver options (they win over the file's)"
    return typer.Option(*names, help=description, metavar=metavar, show_default=False, rich_help_panel=panel)


def solve(
    file: Annotated[
        Path, typer.Argument(help="A JSON request or problem, or an FCLIB, .mat or .npz file; - reads standard input.")
    ],
    url: Annotated[str | None, typer.Option(help="Solve on this server, with GSOCCP_API_KEY if it is set.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    csv: Annotated[Path | None, typer.Option(help="Write a row for each start to this file.")] = None,
    formulation: Annotated[str | None, _option("auto, or one of the paper's, such as two_in_one.")] = None,
    starts: Annotated[int | None, _option("The most starts to run.")] = None,
    stop: Annotated[str | None, _option("all_starts or first_solution.")] = None,
    x0: Annotated[str | None, _option("A starting point, such as 1,0.5,0.", metavar="NUMBERS")] = None,
    seed: Annotated[int | None, _option("For the random starts.")] = None,
    tolerance: Annotated[float | None, _option("What the residual must reach.")] = None,
    max_iterations: Annotated[int | None, _option("Per start.")] = None,
    time_limit: Annotated[float | None, _option("In seconds.")] = None,
    others: Annotated[
        list[str] | None, _option("Any other option, such as refine=false.", "--option", "-o", metavar="NAME=VALUE")
    ] = None,
) -> None:
    """Solve one file. Exit status: 0 solved, 1 not solved, 2 bad input, 3 the server failed, 130 interrupted."""
    with exit_if_unable_to_start():
        from gsoccp_api.cli.invocation import solve_and_report

    flags = {
        "formulation": formulation,
        "starts": starts,
        "stop": stop,
        "x0": x0,
        "seed": seed,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
        "time_limit": time_limit,
    }
    options = dict(map(_pair, others or ())) | {name: str(value) for name, value in flags.items() if value is not None}
    raise typer.Exit(solve_and_report(file, options, url, as_json, csv))


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise typer.BadParameter("expected NAME=VALUE", param_hint="--option")
    return name.strip().replace("-", "_"), value
