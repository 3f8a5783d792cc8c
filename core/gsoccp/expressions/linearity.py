"""Whether expressions are piecewise linear along a direction."""

from gsoccp.compiled.arrays import Flags, Floats
from gsoccp.compiled.jit import inline, kernel
from gsoccp.expressions.operations import (
    ABS,
    ADD,
    CONSTANT,
    DIVIDE,
    MAX,
    MIN,
    MULTIPLY,
    NEGATE,
    SUBTRACT,
    UNLESS,
    VARIABLE,
    WHEN,
)
from gsoccp.expressions.tape import ADJOINT, BY_A, BY_B, PASS_END, PASS_START, ROW, TANGENT, Tape, times

_PIECEWISE_LINEAR = (ADD, SUBTRACT, NEGATE, ABS, MIN, MAX, WHEN, UNLESS)


@kernel
def is_linear_along(tape: Tape, nodes: Floats, rows: Flags, direction: Floats, negligible: Floats) -> bool:
    """After `run_forward`, for the expressions of `rows`.

    A node moves if `direction` changes it by more than a change of `negligible` in each variable could.
    """
    code = tape.code
    for k in range(len(code)):
        operation, a, b = code[k, 0], code[k, 1], code[k, 2]
        if operation == CONSTANT:
            nodes[k, TANGENT] = nodes[k, ADJOINT] = 0.0
        elif operation == VARIABLE:
            nodes[k, TANGENT], nodes[k, ADJOINT] = direction[a], negligible[a]
        else:
            by_a, by_b = nodes[k, BY_A], nodes[k, BY_B]
            nodes[k, TANGENT] = times(by_a, nodes[a, TANGENT]) + times(by_b, nodes[b, TANGENT])
            nodes[k, ADJOINT] = times(abs(by_a), nodes[a, ADJOINT]) + times(abs(by_b), nodes[b, ADJOINT])
    for output in tape.outputs:
        if rows[output[ROW]]:
            for k in tape.passes[output[PASS_START] : output[PASS_END]]:
                if code[k, 0] > VARIABLE and _bends(code[k, 0], _moves(nodes, code[k, 1]), _moves(nodes, code[k, 2])):
                    return False
    return True


@inline
def _moves(nodes: Floats, k: int) -> bool:
    return bool(abs(nodes[k, TANGENT]) > nodes[k, ADJOINT])


@inline
def _bends(operation: int, a_moves: bool, b_moves: bool) -> bool:
    if operation == MULTIPLY:
        return a_moves and b_moves
    if operation == DIVIDE:
        return b_moves
    return (a_moves or b_moves) and operation not in _PIECEWISE_LINEAR
