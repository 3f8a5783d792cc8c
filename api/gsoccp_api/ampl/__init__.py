"""AMPL's solver protocol (Gay, "Hooking Your Solver to AMPL"), which Pyomo and JuMP speak too."""

import gc
import os
import sys
from typing import NoReturn


def run(arguments: list[str]) -> NoReturn:
    """A sweep starts a process for each solve, so this one neither collects what it loads nor takes it apart."""
    gc.disable()

    from gsoccp_api.ampl.call import answer_call

    status = answer_call(arguments, os.environ.get("gsoccp_options", ""))  # noqa: SIM112
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
