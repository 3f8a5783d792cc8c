"""One of the paper's formulations as a method that a search can run."""

import numpy as np

from gsoccp.compiled.arrays import Floats, Integers
from gsoccp.compiled.hook import KernelObserver, Observer
from gsoccp.model.model import Model
from gsoccp.newton.ends import GIVEN, Ends
from gsoccp.paper.fitting import Fit
from gsoccp.paper.formulations import FORMULATIONS
from gsoccp.paper.starts import run_starts
from gsoccp.paper.tables import check_applicable, table_for
from gsoccp.paper.workspace import new_workspace
from gsoccp.schema.options import Options

__all__ = ["PaperMethod", "check_applicable", "fitted_auxiliary"]

PAPER_AUXILIARY = 0.5
# Fitting runs in Python, so it goes a few starts ahead of the kernel, which polls the control.
_FITTED_AT_ONCE = 256


def fitted_auxiliary(model: Model, formulation: str, points: Floats) -> Floats:
    """A row of auxiliary variables for each row of `points`."""
    table = table_for(model, formulation)
    auxiliary = np.empty((len(points), table.size - model.n))
    if table.layout.cones > 0:
        # Where F or G is undefined or huge the fit is NaN, and so is the merit: that start ends alone.
        with np.errstate(all="ignore"):
            fitted = FORMULATIONS[formulation].fit(Fit(table.layout, np.array([model.at(x).values for x in points])))
        for name, columns in table.variables.items():
            auxiliary[:, columns] = fitted[name]
    return auxiliary


class PaperMethod:
    def __init__(self, model: Model, options: Options, observer: Observer | None = None) -> None:
        self._model, self._options = model, options
        self._table = table_for(model, options.formulation)
        self._observer = KernelObserver(observer, [options.formulation], model.n)
        workspace = new_workspace(model.maps, self._table, exact=options.hessian == "exact")
        self._workspace = workspace._replace(hook=self._observer.hook)
        self.auxiliaries = self._table.size - model.n

    def name_auxiliary(self, row: list[float | None]) -> dict[str, list[float | None]]:
        return self._table.name_auxiliary(row)

    def run(self, starts: Floats, start_kinds: Integers, control: Floats, ends: Ends) -> int:
        count, choice = len(starts), self._options.auxiliary_start
        ends.x[:count], ends.auxiliary[:count] = starts, PAPER_AUXILIARY
        if choice != "paper":
            fitted = np.flatnonzero((start_kinds == GIVEN) | (choice == "fitted"))
            if len(fitted) > _FITTED_AT_ONCE:
                count, fitted = int(fitted[_FITTED_AT_ONCE]), fitted[:_FITTED_AT_ONCE]
            if len(fitted) > 0:
                ends.auxiliary[fitted] = fitted_auxiliary(self._model, self._options.formulation, starts[fitted])
        count = run_starts(self._model.maps, self._workspace, control, self._options.max_iterations, count, ends)
        self._observer.raise_pending()
        return count
