"""Where a batch's models come from: a list of problems, or one problem with sets of parameters."""

import math

from gsoccp.expressions.constants import first_undefined
from gsoccp.expressions.tokens import normal_form, stem_of, tokenize
from gsoccp.model.compile import Template, compile_problem
from gsoccp.model.model import Model
from gsoccp.model.system import parse_problem
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.lazy import cached_property
from gsoccp.schema.limits import check_limit
from gsoccp.schema.problem import Problem
from gsoccp.schema.wording import quote, shorten, suggest

_MOST_SETS_CHECKED, _MOST_ROWS_CHECKED = 5000, 2_000_000


class ProblemList:
    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.total = len(problems)

    def problem(self, index: int) -> Problem:
        return self.problems[index]

    def model(self, index: int) -> Model:
        return compile_problem(self.problems[index])

    def check(self) -> None:
        characters = sum(sum(map(len, problem.expressions())) for problem in self.problems)
        check_limit("max_expression_characters", characters, "characters of expressions", "problems")
        for index, problem in enumerate(self.problems):
            try:
                if problem.is_stated or any(problem.formulas()):
                    compile_problem(problem)
                else:
                    parse_problem(problem)
            except InvalidInput as error:
                raise self.blame(index, error) from None

    def blame(self, index: int, error: InvalidInput) -> InvalidInput:
        if error.field.startswith("problem"):
            return InvalidInput(error.cause, f"problems[{index}]{error.field.removeprefix('problem')}", error.position)
        return InvalidInput(str(error), f"problems[{index}]")


class ParameterSweep:
    """A parameter that every set gives need not be declared in the problem."""

    def __init__(self, problem: Problem, sets: list[dict[str, float]]) -> None:
        self.problems = [problem]
        self.total = len(sets)
        self._problem, self._sets = problem, _spelt_as_declared(sets, problem.parameters)

    def problem(self, index: int) -> Problem:
        return self._problem

    def model(self, index: int) -> Model:
        return self._template.model(self._values(index))

    def check(self) -> None:
        self._check_names()
        varied = {name: math.nan for values in self._sets for name in values}
        graph = parse_problem(self._with(self._problem.parameters | varied))
        suspect = first_undefined(graph, self._sets, self._problem.parameters)
        index = 0 if suspect is None else suspect
        try:
            if index > 0:
                compile_problem(self._with(self._values(index)))
            self.model(index)
        except InvalidInput as error:
            raise self.blame(index, error) from None
        if any(self._problem.formulas()):
            self._check_formulas()

    def blame(self, index: int, error: InvalidInput) -> InvalidInput:
        return error if error.field.startswith("options") else InvalidInput(str(error), f"parameter_sets[{index}]")

    @cached_property
    def _template(self) -> Template:
        return Template(self._with(self._values(0)))

    def _values(self, index: int) -> dict[str, float]:
        return self._problem.parameters | self._sets[index]

    def _with(self, parameters: dict[str, float]) -> Problem:
        return self._problem.model_copy(update={"parameters": parameters})

    def _check_formulas(self) -> None:
        """Bounds must not cross in any set, nor `mu` fall below 0."""
        for index in range(min(self.total, _MOST_SETS_CHECKED, _MOST_ROWS_CHECKED // self._problem.n)):
            try:
                self._template.check(self._values(index))
            except InvalidInput as error:
                raise self.blame(index, error) from None

    def _check_names(self) -> None:
        """A misspelt name must not leave its parameter at the default unnoticed."""
        declared = self._problem.parameters
        required = {name: None for name in self._sets[0] if name not in declared}
        text = " ; ".join(self._problem.expressions()) if required else ""
        openers = {"", *("[" if name[-1] == "]" else "(" for name in required if stem_of(name))}
        used = {normal_form(token) for opener in openers for token in set(tokenize(text, opener))}
        known = declared | {name: None for name in required if normal_form(name) in used}
        for index, values in enumerate(self._sets):
            for name in values:
                if name not in known:
                    cause = "is not in `problem.parameters`, nor given by every set and used in an expression"
                    raise InvalidInput(cause + suggest(name, known), f"parameter_sets[{index}].{shorten(name)}")
            for name in required:
                if name not in values:
                    cause = f"has no {quote(name)}, and `problem.parameters` gives it no default"
                    raise InvalidInput(cause, f"parameter_sets[{index}]")


def _spelt_as_declared(sets: list[dict[str, float]], declared: dict[str, float]) -> list[dict[str, float]]:
    if not (others := {name for values in sets for name in values} - declared.keys()):
        return sets
    twins = {normal_form(name): name for name in declared}
    spelt = {name: twins[plain] for name in others if stem_of(name) and (plain := normal_form(name)) in twins}
    return [{spelt.get(name, name): value for name, value in values.items()} for values in sets] if spelt else sets
