"""From an expression's text to a node of the graph, by operator precedence with explicit stacks: nothing recurses.

From loosest to tightest: `+ -`, `* /`, a sign, and `^`, which groups to the right. So -2^2 is -4, and 2^-x*3 is
(2^(-x))*3. The value of each constant node is tracked, so that one that is undefined is refused where it stands.
"""

import graphlib
import math
import unicodedata

from gsoccp.expressions import hints
from gsoccp.expressions.constants import fold
from gsoccp.expressions.functions import CONSTANTS, FUNCTIONS
from gsoccp.expressions.graph import Graph
from gsoccp.expressions.names import Names
from gsoccp.expressions.operations import ADD, DIVIDE, MULTIPLY, NEGATE, POWER, SUBTRACT
from gsoccp.expressions.tokens import END, SUPERSCRIPTS, Fault, is_name, is_number, position, tokenize
from gsoccp.schema.errors import InvalidInput
from gsoccp.schema.limits import LIMITS, check_limit
from gsoccp.schema.problem import Problem
from gsoccp.schema.wording import quote, shorten

_BRACKET, _SUM, _PRODUCT, _SIGN, _POWER = range(5)
_INFIX = {
    "+": (_SUM, ADD),
    "-": (_SUM, SUBTRACT),
    **dict.fromkeys(("*", ".*"), (_PRODUCT, MULTIPLY)),
    **dict.fromkeys(("/", "./"), (_PRODUCT, DIVIDE)),
    **dict.fromkeys(("^", "**", ".^"), (_POWER, POWER)),
}
_CLOSING = (")", ",", END)
_LONGEST_CYCLE_SHOWN = 6

# What waits for its right side: precedence, operation, left operand, and the index of its token. A bracket has
# its count of finished arguments for an operation, and their folded node for a left operand.
_Pending = tuple[int, int, int, int]
_BOTTOM: _Pending = (-1, 0, 0, 0)


class Parser:
    """Reads a problem's parameters and definitions into `graph` at once, and then any expression over them."""

    def __init__(self, graph: Graph, problem: Problem) -> None:
        self._graph = graph
        self._names = Names(problem)
        self._nodes: dict[str, int] = {}  # by token: every name and number met so far
        self._indexed: dict[tuple[str, ...], int] = {}  # by four tokens, such as those of x[1]
        self._values: dict[int, float] = {}  # by node: the constant ones
        self._tokens: list[str] = []
        characters = sum(map(len, problem.expressions()))
        check_limit("max_expression_characters", characters, "characters of expressions", "problem")
        for name, value in problem.parameters.items():
            self._nodes[name] = graph.parameter(name, value)
            if not math.isnan(value):  # a batch marks with NaN what its parameter sets will fill in
                self._values[self._nodes[name]] = value
        if problem.definitions:
            self._define(problem.definitions)

    def parse(self, text: str, field: str) -> int:
        node = self._nodes.get(text)
        return self._parse_tokens(tokenize(text), text, field) if node is None else node

    def _parse_tokens(self, tokens: list[str], text: str, field: str) -> int:
        self._tokens = tokens
        try:
            return self._expression()
        except Fault as fault:
            raise InvalidInput(fault.cause, field, position(text, tokens, fault.index)) from None

    def _define(self, definitions: dict[str, str]) -> None:
        tokens = {name: tokenize(text) for name, text in definitions.items()}
        needs = {name: self._definitions_among(tokens[name], definitions) for name in definitions}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cycle = [shorten(name) for name in reversed(error.args[1])]
            shown = cycle if len(cycle) <= _LONGEST_CYCLE_SHOWN else [*cycle[:3], "...", *cycle[-2:]]
            cause = f"the definitions form a cycle: {' -> '.join(shown)}"
            raise InvalidInput(cause, f"problem.definitions.{cycle[0]}") from None
        for name in order:
            self._nodes[name] = self._parse_tokens(tokens[name], definitions[name], f"problem.definitions.{name[:40]}")

    def _definitions_among(self, tokens: list[str], definitions: dict[str, str]) -> list[str]:
        spelled = (t if t.isascii() and self._names.all_ascii else self._names.declared(t) for t in tokens)
        return [name for name in spelled if name in definitions]

    def _expression(self) -> int:
        tokens, nodes, apply, deepest = self._tokens, self._nodes, self._apply, LIMITS.max_nesting
        stack, index, constants, join = [_BOTTOM], 0, self._values, self._graph.apply
        while True:
            node = nodes.get(tokens[index])
            if node is None:
                node, index = self._operand(stack, index)
            index += 1
            while (infix := _INFIX.get(tokens[index])) is None:
                node = self._close(stack, node, index) if tokens[index] in _CLOSING else self._raise(node, index)
                if tokens[index] == END:
                    return node
                if tokens[index] == ",":
                    break
                index += 1
            else:
                precedence, operation = infix
                if precedence == _POWER:
                    self._check_power(stack, index, deepest)
                else:
                    while stack[-1][0] >= precedence:
                        _, waiting, left, place = stack.pop()
                        unchecked = left >= 0 and waiting != DIVIDE and left not in constants
                        node = join(waiting, left, node) if unchecked else apply(waiting, left, node, place)
                stack.append((precedence, operation, node, index))
            index += 1

    def _operand(self, stack: list[_Pending], index: int) -> tuple[int, int]:
        """Stack the signs, brackets and calls that open an operand. Returns its first value, and where that ends."""
        tokens, deepest = self._tokens, LIMITS.max_nesting + 1
        while (node := self._nodes.get(token := tokens[index])) is None:
            if token == "(":
                stack.append((_BRACKET, 0, -1, index))
            elif token == "-":
                stack.append((_SIGN, NEGATE, -1, index))
            elif token in FUNCTIONS and tokens[index + 1] == "(" and not self._names.hides(token):
                stack.append((_BRACKET, 0, -1, index))
                index += 1
            elif token != "+":
                return (self._number(token, index), index) if is_number(token) else self._name(index)
            if len(stack) > deepest:
                raise _too_deep(index)
            index += 1
        return node, index

    def _number(self, token: str, index: int) -> int:
        value = float(token)
        if value == math.inf or (value == 0 and token.lower().partition("e")[0].strip("0.")):
            raise Fault(f"{shorten(token)} {'overflows' if value else 'underflows'} double precision", index)
        self._nodes[token] = self._constant(value)
        return self._nodes[token]

    def _constant(self, value: float) -> int:
        node = self._graph.number(value)
        self._values[node] = value
        return node

    def _name(self, index: int) -> tuple[int, int]:
        tokens, token = self._tokens, self._tokens[index]
        if (spelling := tuple(tokens[index : index + 4])) in self._indexed:
            return self._indexed[spelling], index + 3
        variable = self._names.variable(token)
        if variable is not None:
            node = self._graph.variable(variable)
        elif not is_name(token):
            raise Fault(hints.misplaced(tokens, index, operand_expected=True), index)
        elif (name := self._names.declared(token)) is not None:
            variable = self._names.variable(name)
            node = self._nodes[name] if variable is None else self._graph.variable(variable)
        elif token in CONSTANTS:
            node = self._constant(CONSTANTS[token])
        elif (variable := self._names.indexed(tokens, index)) is not None:
            self._indexed[spelling] = self._graph.variable(variable)
            return self._indexed[spelling], index + 3
        else:
            raise Fault(self._names.explain_unknown(tokens, index), index)
        self._nodes[token] = node
        return node, index

    def _close(self, stack: list[_Pending], node: int, index: int) -> int:
        """Finish what stands before a closing bracket, a comma or the end."""
        while stack[-1][0] > _BRACKET:
            _, waiting, left, place = stack.pop()
            node = self._apply(waiting, left, node, place)
        token, (kind, arguments, left, place) = self._tokens[index], stack.pop()
        if kind != _BRACKET and token == END:
            return node
        if token == END:
            raise Fault("this bracket is never closed", place + (self._tokens[place] != "("))
        name = self._tokens[place]
        if token == "," and (kind != _BRACKET or name == "("):
            raise Fault(hints.misplaced(self._tokens, index, operand_expected=False), index)
        if kind != _BRACKET:
            raise Fault("this bracket was never opened", index)
        if name == "(":
            return node
        function, arguments = FUNCTIONS[name], arguments + 1
        if token == ")" and not function.fewest <= arguments <= function.most:
            raise Fault(hints.wrong_arguments(name, function, arguments), place)
        if (arguments > 1 and function.most > 1) or (token == ")" and function.most == 1):
            node = self._apply(function.operation, left, node, place)
        if token == ",":
            stack.append((_BRACKET, arguments, node, place))
        return node

    def _raise(self, node: int, index: int) -> int:
        """The power that a superscript stands for, as in x². No other token may follow a value."""
        token = self._tokens[index]
        if token[-1] not in SUPERSCRIPTS:
            raise Fault(hints.misplaced(self._tokens, index, operand_expected=False), index)
        if self._tokens[index + 1] in ("^", "**", ".^"):
            raise Fault("a power of a power needs brackets", index + 1)
        exponent = self._number(unicodedata.normalize("NFKC", token.lstrip("⁻")), index)
        if token[0] == "⁻":
            exponent = self._apply(NEGATE, -1, exponent, index)
        return self._apply(POWER, node, exponent, index)

    def _check_power(self, stack: list[_Pending], index: int, deepest: int) -> None:
        if len(stack) > deepest:
            raise _too_deep(index)
        outer = stack[-1] if stack[-1][0] != _SIGN else next(item for item in reversed(stack) if item[0] != _SIGN)
        if outer[0] == _POWER and ".^" in (self._tokens[index], self._tokens[outer[3]]):
            raise Fault("MATLAB groups a.^b.^c to the left and mathematics to the right: add brackets", index)

    def _apply(self, operation: int, left: int, right: int, index: int) -> int:
        """`left` is -1 for an operation of one operand."""
        node = self._graph.apply(operation, right) if left < 0 else self._graph.apply(operation, left, right)
        values = self._values
        if right in values:
            if operation == DIVIDE and values[right] == 0:
                raise Fault("division by zero", index)
            if (left < 0 or left in values) and node not in values:
                values[node] = value = fold(operation, values[right if left < 0 else left], values[right])
                if not math.isfinite(value):
                    fate = "is undefined" if math.isnan(value) else "overflows"
                    shown = " and ".join(f"{values[operand]:g}" for operand in (left, right) if operand >= 0)
                    raise Fault(f"a constant {fate}: {quote(self._tokens[index])} of {shown}", index)
        return node


def _too_deep(index: int) -> Fault:
    return Fault(f"nested more than {LIMITS.max_nesting:,} levels deep (GSOCCP_MAX_NESTING)", index)


def parse_problem(problem: Problem) -> Graph:
    """Check every expression of a problem, without compiling it."""
    parser = Parser(graph := Graph(), problem)
    for name, rows in (("F", problem.F), ("G", problem.G)):
        for row, text in enumerate(rows if isinstance(rows, list) else ()):
            parser.parse(text, f"problem.{name}[{row}]")
    return graph
