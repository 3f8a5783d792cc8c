"""What a modelling tool pays for each solve of a small model, beside a bare import of numba and SciPy.

python -m benchmarks.solver_call [--repeats 7]

Each time is the least of the repeats, for a whole process, with kernels and bytecode cached as in an installed release.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

BASELINES = ("import numba, scipy.linalg, scipy.sparse", "import numba, scipy")


def write_market(path: Path) -> None:
    model = pyo.ConcreteModel()
    model.output, model.price = pyo.Var(range(3)), pyo.Var(initialize=1)
    model.profit = Complementarity(
        range(3), rule=lambda m, k: complements(m.output[k] >= 0, k + m.output[k] >= m.price)
    )
    model.clearing = Complementarity(expr=complements(model.price >= 0, sum(model.output.values()) >= 9 / model.price))
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(path))


def seconds(arguments: list[str], environment: dict[str, str]) -> tuple[float, float]:
    """By the clock, and of processor time."""
    used, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        write_market(model := Path(folder) / "market.nl")
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        commands = {"gsoccp market.nl -AMPL": ["-m", "gsoccp_api", str(model), "-AMPL"]}
        commands |= {program: ["-c", program] for program in BASELINES}
        rounds = [[seconds(command, environment) for command in commands.values()] for _ in range(repeats + 1)]
    least = [[min(times) for times in zip(*runs, strict=True)] for runs in zip(*rounds[1:], strict=True)]
    for name, (clock, processor) in zip(commands, least, strict=True):
        ratios = f"the call takes {least[0][0] / clock:.2f}× ({least[0][1] / processor:.2f}×)"
        print(f"{name:42} {clock * 1e3:5.0f} ms ({processor * 1e3:.0f} ms of processor time); {ratios}")


if __name__ == "__main__":
    main()
