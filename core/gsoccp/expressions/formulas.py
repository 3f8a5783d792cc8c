"""Reading the texts of `operations`: as nodes of a graph, and as compiled code."""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

from gsoccp.compiled.jit import inner
from gsoccp.expressions import operations as op

Node = TypeVar("Node")

_NAMED = {entry.name: code for code, entry in op.COMPUTED.items()}
_SYMBOLS: dict[type, int] = {
    ast.Add: op.ADD,
    ast.Sub: op.SUBTRACT,
    ast.Mult: op.MULTIPLY,
    ast.Div: op.DIVIDE,
    ast.Pow: op.POWER,
    ast.Lt: op.LESS,
    ast.LtE: op.LESS_EQUAL,
    ast.Eq: op.EQUAL,
    ast.NotEq: op.NOT_EQUAL,
}


def partial(
    operation: int,
    side: int,
    a: Node,
    b: Node,
    value: Node,
    apply: Callable[..., Node],
    number: Callable[[float], Node],
) -> Node | None:
    """The derivative of `value` by its first operand (side 0) or its second; None where it is zero."""
    slopes = op.OPERATIONS[operation].slopes
    if side >= len(slopes) or slopes[side] == "0":
        return None
    return build(slopes[side], {"a": a, "b": b, "v": value}, apply, number)


def build(text: str, names: dict[str, Node], apply: Callable[..., Node], number: Callable[[float], Node]) -> Node:
    """A formula, made by `apply(operation, *operands)` and `number`."""

    def visit(tree: ast.expr) -> Node:
        match tree:
            case ast.Constant(int() | float() as constant):
                return number(float(constant))
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as constant)):
                return number(-float(constant))
            case ast.Name(name):
                return number(math.pi) if name == "pi" else names[name]
            case ast.UnaryOp(ast.USub(), operand):
                return apply(op.NEGATE, visit(operand))
            case ast.BinOp(left, symbol, right):
                return apply(_SYMBOLS[type(symbol)], visit(left), visit(right))
            case ast.Compare(left, [comparison], [right]):
                return apply(_SYMBOLS[type(comparison)], visit(left), visit(right))
            case ast.Call(ast.Name(name), arguments):
                return apply(_NAMED[name], *map(visit, arguments))
        raise ValueError(f"not a formula: {text}")

    return visit(_parse(text))


@functools.cache
def _parse(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def switch(header: str, cases: dict[int, str], otherwise: str, namespace: dict[str, Any]) -> Callable[..., Any]:
    """The compiled function `header`, which runs the line of `cases` that its argument `operation` selects.

    One function with many branches compiles several times quicker than a function for each.
    """
    lines = [f"def {header}:", *(f" if operation == {code}: {line}" for code, line in cases.items()), f" {otherwise}"]
    scope = {**namespace, "__name__": __name__}
    exec("\n".join(lines), scope)  # the texts are the table's own, never a user's
    return inner(scope[header.partition("(")[0]])
