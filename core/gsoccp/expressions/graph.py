"""The graph that all of a problem's expressions share. A node is its index, and follows its operands."""

from gsoccp.expressions.operations import (
    ADD,
    CONSTANT,
    DIVIDE,
    FIXED_POWER,
    HYPOT,
    MULTIPLY,
    NEGATE,
    POWER,
    SQUARE,
    SUBTRACT,
    VARIABLE,
)

FIXED, AFFINE, NONLINEAR = range(3)


class Graph:
    def __init__(self) -> None:
        # (operation, a, b). A variable's a is its index in x, and a constant's a its index in `constants`.
        self.nodes: list[tuple[int, int, int]] = []
        self.degrees: list[int] = []
        self.constants: list[float] = []
        self.parameter_slots: dict[str, int] = {}
        self._known: dict[tuple[int, int, int], int] = {}
        self._numbers: dict[float, int] = {}

    def number(self, value: float) -> int:
        if value not in self._numbers:
            self._numbers[value] = self._constant(value)
        return self._numbers[value]

    def parameter(self, name: str, value: float) -> int:
        """A constant with a slot of its own, so that another value needs no new graph. Call it once per name."""
        self.parameter_slots[name] = len(self.constants)
        return self._constant(value)

    def variable(self, index: int) -> int:
        return self._intern((VARIABLE, index, index), AFFINE)

    def apply(self, operation: int, a: int, b: int | None = None) -> int:
        """The node for an operation on one or two nodes. Any power is asked for as POWER."""
        if b is None:
            b = a
        elif operation == POWER and self.degrees[b] == FIXED:
            if b == self._numbers.get(1.0):
                return a
            operation, b = (SQUARE, a) if b == self._numbers.get(2.0) else (FIXED_POWER, b)
        # `_intern` written out, since a long sum spends most of its parsing here.
        nodes, degrees, node = self.nodes, self.degrees, (operation, a, b)
        index = self._known.setdefault(node, fresh := len(nodes))
        if index == fresh:
            nodes.append(node)
            degrees.append(_DEGREES[operation][degrees[a]][degrees[b]])
        return index

    def _constant(self, value: float) -> int:
        slot = len(self.constants)
        self.constants.append(value)
        return self._intern((CONSTANT, slot, slot), FIXED)

    def _intern(self, node: tuple[int, int, int], degree: int) -> int:
        index = self._known.setdefault(node, fresh := len(self.nodes))
        if index == fresh:
            self.nodes.append(node)
            self.degrees.append(degree)
        return index


def _degree(operation: int, a: int, b: int) -> int:
    if a == b == FIXED:
        return FIXED
    if operation in (ADD, SUBTRACT, NEGATE):
        return max(a, b)
    if operation == MULTIPLY:
        return min(a + b, NONLINEAR)
    return a if operation == DIVIDE and b == FIXED else NONLINEAR


_DEGREES = [[[_degree(operation, a, b) for b in range(3)] for a in range(3)] for operation in range(HYPOT + 1)]
