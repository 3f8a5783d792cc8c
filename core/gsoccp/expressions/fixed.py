"""The values of nodes that depend on parameters alone."""

from collections.abc import Sequence

from gsoccp.expressions.constants import fold
from gsoccp.expressions.graph import Graph
from gsoccp.expressions.operations import CONSTANT


class FixedValues:
    """NaN where a node is undefined. `constants` replaces the graph's own."""

    def __init__(self, graph: Graph, constants: Sequence[float] | None = None) -> None:
        self._nodes, self._constants = graph.nodes, graph.constants if constants is None else constants
        self._values: dict[int, float] = {}

    def __getitem__(self, root: int) -> float:
        values, stack = self._values, [root]
        while root not in values:
            operation, a, b = self._nodes[stack[-1]]
            if operation == CONSTANT:
                values[stack.pop()] = self._constants[a]
            elif a in values and b in values:
                values[stack.pop()] = fold(operation, values[a], values[b])
            else:
                stack.append(b if a in values else a)
        return values[root]
