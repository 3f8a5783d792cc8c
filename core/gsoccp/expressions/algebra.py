"""Building nodes as one would write them by hand: without factors of 1 or terms of 0, and with signs pulled out.

Numbers are only combined where that is exact, so a derived expression is as exact as a typed one.
"""

from collections.abc import Iterable

from gsoccp.expressions.graph import Graph
from gsoccp.expressions.operations import ADD, DIVIDE, MULTIPLY, NEGATE, POWER, SUBTRACT, UNLESS, WHEN

# A multiple of 2^-10 below 2^15 has an exact decimal form of 15 digits, and sums and products of two are exact.
_FINEST, _LARGEST = 1024, 32768


class Algebra:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._nodes, self._join, self._literals = graph.nodes, graph.apply, graph.literals
        self.zero, self.one = graph.number(0.0), graph.number(1.0)
        self._rules = {
            ADD: self.add,
            SUBTRACT: self.subtract,
            MULTIPLY: self.multiply,
            DIVIDE: self.divide,
            POWER: self._power,
        }

    def number(self, value: float) -> int:
        node = self.graph.number(abs(float(value)))
        return self._join(NEGATE, node) if value < 0 else node

    def apply(self, operation: int, a: int, b: int | None = None) -> int:
        if b is not None and operation in self._rules:
            return self._rules[operation](a, b)
        return self.negate(a) if operation == NEGATE else self._join(operation, a, b)

    def negate(self, a: int) -> int:
        operation, inner, _ = self._nodes[a]
        return inner if operation == NEGATE else a if a == self.zero else self._join(NEGATE, a)

    def add(self, a: int, b: int) -> int:
        if self._nodes[b][0] == NEGATE:
            return self.subtract(a, self._nodes[b][1])
        if self.zero in (a, b):
            return b if a == self.zero else a
        if self._nodes[a][0] == NEGATE:
            return self.subtract(b, self._nodes[a][1])
        if self._is_short(a) and self._is_short(b):
            return self.number(self._literals[a] + self._literals[b])
        return self._join(ADD, a, b)

    def subtract(self, a: int, b: int) -> int:
        if self._nodes[b][0] == NEGATE:
            return self.add(a, self._nodes[b][1])
        if self.zero in (a, b):
            return a if b == self.zero else self.negate(b)
        if self._is_short(b):
            negative, size = self._unsigned(a)
            if self._is_short(size):
                return self.number((-1 if negative else 1) * self._literals[size] - self._literals[b])
        return self._join(SUBTRACT, a, b)

    def total(self, terms: Iterable[int]) -> int:
        node = self.zero
        for term in terms:
            node = term if node == self.zero else self.add(node, term)
        return node

    def multiply(self, a: int, b: int) -> int:
        if self.one in (a, b):
            return b if a == self.one else a
        (a_negative, a), (b_negative, b) = self._unsigned(a), self._unsigned(b)
        product = self._product(b, a) if b in self._literals else self._product(a, b)
        return product if a_negative == b_negative else self.negate(product)

    def divide(self, a: int, b: int) -> int:
        (a_negative, a), (b_negative, b) = self._unsigned(a), self._unsigned(b)
        if a == self.zero or b == self.one:
            quotient = a
        elif self._literals.get(b) in (2.0, 4.0, 8.0):
            quotient = self.multiply(self.number(1 / self._literals[b]), a)
        else:
            quotient = self._join(DIVIDE, a, b)
        return quotient if a_negative == b_negative else self.negate(quotient)

    def choose(self, condition: int, a: int, b: int) -> int:
        """ifelse(condition, a, b)."""
        return a if a == b else self._join(ADD, self._join(WHEN, condition, a), self._join(UNLESS, condition, b))

    def _product(self, a: int, b: int) -> int:
        """Of two nodes without a sign. If either is a number, a is."""
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return b if a == self.one else a
        operation, left, right = self._nodes[b]
        if operation == DIVIDE and left == self.one:
            return self._join(DIVIDE, a, right)
        if self._is_short(a):
            if self._is_short(b):
                return self.number(self._literals[a] * self._literals[b])
            if operation == MULTIPLY and self._is_short(left):
                factor = self.number(self._literals[a] * self._literals[left])
                return right if factor == self.one else self._join(MULTIPLY, factor, right)
        return self._join(MULTIPLY, a, b)

    def _power(self, a: int, b: int) -> int:
        return self.one if b == self.zero else self._join(POWER, a, b)

    def _unsigned(self, a: int) -> tuple[bool, int]:
        operation, inner, _ = self._nodes[a]
        return (True, inner) if operation == NEGATE else (False, a)

    def _is_short(self, a: int) -> bool:
        value = self._literals.get(a, _LARGEST)
        return abs(value) < _LARGEST and (value * _FINEST) % 1 == 0
