"""Finding the norms, maxima and minima that enter an expression convexly, times a constant."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from gsoccp.expressions.algebra import Algebra
from gsoccp.expressions.constants import FixedValues
from gsoccp.expressions.derivatives import DerivativeBudget, Term
from gsoccp.expressions.graph import FIXED, NONLINEAR
from gsoccp.expressions.operations import ABS, ADD, DIVIDE, HYPOT, MAX, MIN, MULTIPLY, NEGATE, SUBTRACT

NORMS = (ABS, HYPOT)
_KINKS = (*NORMS, MAX, MIN)


class Split(NamedTuple):
    """An expression as the sum of both lists' terms."""

    kinks: list[Term]
    rest: list[Term]


class Kinks:
    """`signs` holds, for each constant factor that decided a kink's convexity, whether it was at least 0."""

    def __init__(self, algebra: Algebra, budget: DerivativeBudget) -> None:
        self._algebra, self._budget = algebra, budget
        self._graph, self._values = algebra.graph, FixedValues(algebra.graph)
        self.signs: dict[int, bool] = {}
        self._kinked: set[int] = set()  # the kinks, and the linear combinations that hold one
        for node, (operation, a, b) in enumerate(self._graph.nodes):
            holds_one = operation in _KINKS or ((a in self._kinked or b in self._kinked) and self._is_linear(node))
            if holds_one and self._graph.degrees[node] == NONLINEAR:
                self._kinked.add(node)

    def split(self, terms: list[Term], is_own: Callable[[int], bool], concave: bool = False) -> Split:
        """The factors of `terms` are constant. A kink counts if it `is_own`: it uses a control."""
        if not any(root in self._kinked for root, _ in terms):
            return Split([], terms)
        found = Split([], [])
        for node, factor in self._expand(terms):
            operation = self._graph.nodes[node][0]
            counts = operation in _KINKS and node in self._kinked and is_own(node)
            rising = self._algebra.negate(factor) if concave != (operation == MIN) else factor
            (found.kinks if counts and self._is_nonnegative(rising) else found.rest).append((node, factor))
        return found if found.kinks else Split([], terms)

    def _is_nonnegative(self, factor: int) -> bool:
        self.signs[factor] = self._values[factor] >= 0
        return self.signs[factor]

    def _expand(self, terms: list[Term]) -> list[Term]:
        """The same sum, multiplied out as far as its kinks."""
        algebra, expanded = self._algebra, []
        shares: defaultdict[int, list[int]] = defaultdict(list)
        waiting: list[int] = []
        while terms or waiting:
            for node, factor in terms:
                if node not in shares:
                    heapq.heappush(waiting, -node)
                shares[node].append(factor)
            node = -heapq.heappop(waiting)
            factor, terms = algebra.total(shares.pop(node)), []
            self._budget.spend(1)
            if node in self._kinked and self._is_linear(node):
                terms = self._operands(node, factor)
            else:
                expanded.append((node, factor))
        return expanded[::-1]

    def _is_linear(self, node: int) -> bool:
        (operation, a, b), degrees = self._graph.nodes[node], self._graph.degrees
        if operation == MULTIPLY:
            return FIXED in (degrees[a], degrees[b])
        return degrees[b] == FIXED if operation == DIVIDE else operation in (ADD, SUBTRACT, NEGATE)

    def _operands(self, node: int, factor: int) -> list[Term]:
        algebra, (operation, a, b) = self._algebra, self._graph.nodes[node]
        if operation == MULTIPLY:
            constant, other = (a, b) if self._graph.degrees[a] == FIXED else (b, a)
            return [(other, algebra.multiply(factor, constant))]
        if operation == DIVIDE:
            return [(a, algebra.divide(factor, b))]
        if operation == NEGATE:
            return [(a, algebra.negate(factor))]
        return [(a, factor), (b, factor if operation == ADD else algebra.negate(factor))]
