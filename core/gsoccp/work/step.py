"""A time step of a prepared contact problem: sweeps and the verdict, with no search around them.

It gives what a search would, or None where that takes more than sweeps. Most of a small step's time is Python's, so
all that can be is set up once.
"""

import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from gsoccp.analysis.naming import summarise_cones
from gsoccp.analysis.warnings import model_warnings
from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.control import DEADLINE, new_control
from gsoccp.cones.product import measure_margins
from gsoccp.methods.contact.bodies import find_bodies
from gsoccp.methods.contact.sweeps import Sweeps, first_goal
from gsoccp.model.model import Model
from gsoccp.model.renumbering import Numbers
from gsoccp.schema.options import Options
from gsoccp.schema.results import ContactReport, Proof, Result, Solution, Spread, Summary, Violations
from gsoccp.verdict.description import block_name, contact_states
from gsoccp.verdict.repeated import RepeatedVerifier, typed
from gsoccp.work.messages import Circumstances, explain

Answer = TypeVar("Answer", bound=BaseModel)

# Python sees Ctrl-C between calls of a kernel, and this many visits of a column take a few tenths of a second.
_VISITS_AT_ONCE = 100_000_000
# Larger problems are seldom proved, and their search costs little beside their solve.
_LARGEST_STRICT = 100


_set_fields, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[name].__set__
    for name in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)


def _maker(kind: type[Answer], **fixed: Any) -> Callable[[dict[str, Any]], Answer]:
    """Makes answers from values that need no check, at a tenth of the cost of `model_construct`."""
    defaults, names, new = dict.fromkeys(kind.model_fields) | fixed, set(kind.model_fields), object.__new__

    def make(fields: dict[str, Any]) -> Answer:
        answer = new(kind)
        _set_fields(answer, defaults | fields)
        _set_given(answer, names)
        _set_extra(answer, None)
        _set_private(answer, None)
        return answer

    return make


_violations, _report, _proof, _spread = _maker(Violations), _maker(ContactReport), _maker(Proof), _maker(Spread)
_solution, _summary = _maker(Solution, hits=1, first_start=0), _maker(Summary, starts=1, solved=1, refined=0)
_result = _maker(Result, outcome="solved", more_solutions=False, more_end_points=False)


@lru_cache(maxsize=256)
def _counted(count: int) -> Spread:
    return Spread(min=count, mean=count, max=count)


class Step:
    def __init__(self, model: Model, options: Options, sweeps: Sweeps) -> None:
        self._model, self._options, self._sweeps, self._control = model, options, sweeps, new_control()
        verifier = self._verifier = RepeatedVerifier(model, options.tolerance, options.criterion, self._control)
        self._goal, self._most = first_goal(verifier), sweeps.budget(verifier.strict)[0]
        self._at_once = min(self._most, _VISITS_AT_ONCE // sweeps.cost + 1)
        self._values, self._margins = verifier.precheck.point.values, np.empty(3)
        self._measuring = model.cones, self._values[None], self._margins[None]
        self._measure_margins = typed(measure_margins, *self._measuring)
        self._matrices, self._frictions, self._usable = 0, 0, True
        self._cones = summarise_cones(model)
        self._names, self._message = dict[float, str](), ""

    @classmethod
    def of(cls, model: Model, options: Options) -> "Step | None":
        strict = options.criterion == "strict"
        if not model.has_contacts or options.formulation != "auto" or options.stop != "first_solution":
            return None
        if bool(options.prove) != strict or (strict and model.n > _LARGEST_STRICT):
            return None
        if options.diagnostics or options.report or options.sensitivity or model.variables or model_warnings(model):
            return None
        sweeps = Sweeps.of(model, find_bodies(model))
        return None if sweeps is None else cls(model, options, sweeps)

    def take(self, numbers: Numbers, x0: Floats | None) -> Result | None:
        began, verifier, sweeps = time.perf_counter(), self._verifier, self._sweeps
        self._control[DEADLINE] = time.time() + self._options.time_limit
        if numbers.matrices != self._matrices or numbers.frictions != self._frictions:
            self._reread(numbers)
        if not self._usable:
            return None
        sweeps.begin(verifier.origin if x0 is None else x0)
        while sweeps.advance(self._goal, self._at_once, self._control) and sweeps.error > self._goal:
            if sweeps.count >= self._most:
                return None
        sweeps.best(verifier.x)
        # With no sweep, the point is x0, or 0 if that was the better start.
        swept = x0 is None or sweeps.count > 0 or verifier.x.any() != x0.any()
        if sweeps.error <= self._goal and (decision := verifier.decide_x(sweeps.offset_norm)):
            return self._answer(*decision, swept, began)
        return None

    def _reread(self, numbers: Numbers) -> None:
        if numbers.matrices != self._matrices:
            self._verifier.read_matrix()
        if numbers.frictions != self._frictions:
            self._verifier.read_friction()
        self._matrices, self._frictions, self._usable = numbers.matrices, numbers.frictions, self._sweeps.read_matrix()

    def _answer(
        self, residual: float, siconos: float, worst: float, zero_solves: bool, swept: bool, began: float
    ) -> Result:
        solution, count = self._describe(residual, siconos, worst), self._sweeps.count
        summary = {
            "stop_reasons": {"converged": 1},
            "iterations": _counted(int(swept)),
            "function_evaluations": _counted(0),
            "inner_iterations": _counted(count),
            "matvecs": _counted(0),
            "merit": _spread({"min": solution.merit, "mean": solution.merit, "max": solution.merit}),
            "solve_seconds": time.perf_counter() - began,
        }
        result = _result(
            {
                "message": self._message,
                "cones": self._cones and self._cones.copy(),
                "solutions": [solution],
                "end_points": [],
                "zero_is_solution": zero_solves,
                "summary": _summary(summary),
                "warnings": [],
                "conflict": [],
            }
        )
        if not self._message:
            plainly = Circumstances(ending="complete", hurried=False, out_of_room=False, overruled=False)
            result.message = self._message = explain(result, self._model, self._options, plainly, [])
        return result

    def _describe(self, residual: float, siconos: float, worst: float) -> Solution:
        verifier, values, x = self._verifier, self._values.tolist(), self._verifier.x.tolist()
        self._measure_margins(*self._measuring)
        (of_G, of_F, product), where = self._margins.tolist(), self._model.provenance.velocities
        if worst not in self._names:
            self._names[worst] = block_name(self._model, int(worst))
        return _solution(
            {
                "residual": residual,
                "worst_block": self._names[worst],
                "violations": _violations({"G": max(0.0, -of_G), "F": max(0.0, -of_F), "complementarity": product}),
                "F": values[: len(x)],
                "G": values[len(x) :],
                "contact": _report({"error": siconos, "states": contact_states(verifier)}),
                "x": x,
                "merit": residual * residual / 2,
                "isolated": verifier.strict or None,
                "evidence": "proof" if verifier.strict else "residual",
                "v": where and x[where],
                "proof": _proof({"radius": verifier.radii.tolist()}) if verifier.strict else None,
            }
        )
