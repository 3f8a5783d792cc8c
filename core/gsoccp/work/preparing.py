"""From a request to the model and the options in force, and the answers that need no solve."""

from gsoccp.model.compile import compile_problem
from gsoccp.model.model import Model
from gsoccp.paper.method import check_applicable
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import check_limit
from gsoccp.schema.numbers import numbers
from gsoccp.schema.options import Options
from gsoccp.schema.provenance import Provenance
from gsoccp.schema.requests import CheckRequest, CompareRequest, SolveRequest
from gsoccp.schema.results import Verdict
from gsoccp.schema.validation import Validation
from gsoccp.verdict.judge import Judge


def prepare(request: SolveRequest, provenance: Provenance | None = None) -> tuple[Model, Options]:
    """The last checks of a solve request: after these it can run."""
    problem = request.problem
    options = request.options.resolved(problem.n, problem.has_contacts)
    model = compile_problem(problem, provenance or Provenance())
    check_applicable(model, options.formulation)
    return model, options


def prepare_comparison(request: CompareRequest) -> tuple[Model, Options, list[str]]:
    problem, formulations = request.problem, list[str](request.formulations)
    check_limit("max_starts", request.options.starts * len(formulations), "starts in all", "options.starts")
    model = compile_problem(problem)
    for index, formulation in enumerate(formulations):
        try:
            check_applicable(model, formulation)
        except InvalidInput as error:
            raise InvalidInput(error.cause, f"formulations[{index}]") from None
    # All get the same limit on iterations: the paper's, if one of its formulations takes part.
    leading = next((name for name in formulations if name != "auto"), "auto")
    options = request.options.model_copy(update={"formulation": leading, "stop": "all_starts"})
    return model, options.resolved(problem.n, problem.has_contacts), formulations


def judge_point(request: CheckRequest) -> Verdict:
    return Judge(compile_problem(request.problem), request.tolerance).verdict(request.x)


def validate(request: SolveRequest) -> Validation:
    model, options = prepare(request)
    F = G = None
    if options.x0 is not None:
        F, G = map(numbers, model.user_values(model.at(options.points()[0]).values))
    return Validation(
        n=model.n,
        variables=request.problem.variables or [f"x{index}" for index in range(1, model.n + 1)],
        cones=request.problem.blocks,
        affine=model.affine,
        options=options,
        F=F,
        G=G,
    )
