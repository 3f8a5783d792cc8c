"""A derived problem as text, for the user to check."""

from itertools import count

from gsoccp.expressions.operations import CONSTANT, VARIABLE
from gsoccp.expressions.printing import Printer
from gsoccp.model.agents.unknowns import FreshNames
from gsoccp.model.system import System


def derived_rows(system: System) -> tuple[list[str], dict[str, str]]:
    """F in the user's own names, and the definitions that it needs beside the user's."""
    graph, variables = system.graph, system.labels.variables
    names = {node: name for name, node in reversed(system.definitions.items()) if node not in graph.literals}
    parameters = {slot: name for name, slot in graph.parameter_slots.items()}
    for node, (operation, place, _) in enumerate(graph.nodes):
        if operation == VARIABLE:
            names[node] = variables[place]
        elif operation == CONSTANT and place in parameters:
            names[node] = parameters[place]
    fresh, numbers = FreshNames([*variables, *parameters.values(), *system.definitions]), count(1)
    return Printer(graph, names, lambda: fresh.take(f"part{next(numbers)}")).write(system.rows["F"])
