"""The kernels that run a tape: values, gradients by reverse passes, and Hessian-vector products."""

import math
from typing import NamedTuple

from gsoccp.compiled.arrays import Floats, Indices
from gsoccp.compiled.bundles import bundle
from gsoccp.compiled.jit import inline, inner
from gsoccp.expressions.jets import apply
from gsoccp.expressions.operations import ADD, CONSTANT, UNLESS, VARIABLE, WHEN

# The columns of the work table, which has a row per node.
VALUE, BY_A, BY_B, BY_AA, BY_AB, BY_BB, ADJOINT, TANGENT, ADJOINT_TANGENT = range(9)
NODE_COLUMNS = 9
# The columns of `Tape.outputs`.
ROW, ROOT, PASS_START, PASS_END = range(4)


@bundle
class Tape(NamedTuple):
    code: Indices  # a row per node: operation, a, b
    constants: Floats
    outputs: Indices  # a row per expression
    passes: Indices  # the nodes that each expression's derivative passes, root first; variables in falling order


@inner
def run_forward(tape: Tape, x: Floats, nodes: Floats) -> bool:
    """Fill each node's value and local derivatives; False if some value is undefined or overflows."""
    code, defined = tape.code, True
    for k in range(len(code)):
        operation, a = code[k, 0], code[k, 1]
        if operation == CONSTANT:
            nodes[k, VALUE] = tape.constants[a]
        elif operation == VARIABLE:
            nodes[k, VALUE] = x[a]
        else:
            jet = apply(operation, nodes[a, VALUE], nodes[code[k, 2], VALUE])
            nodes[k, VALUE], nodes[k, BY_A], nodes[k, BY_B], nodes[k, BY_AA], nodes[k, BY_AB], nodes[k, BY_BB] = jet
            if not math.isfinite(jet[0]):
                defined = False
    return defined or _clear_untaken(tape, nodes)


@inline
def is_taken(operation: int, a: float) -> bool:
    """Whether the second operand counts, given the value of the first. Only a guard can leave it out."""
    return operation != (WHEN if a == 0 else UNLESS)


@inline
def is_choice(code: Indices, k: int) -> bool:
    """Whether node k is an ifelse: the sum of two opposite guards."""
    if code[k, 0] != ADD:
        return False
    a, b = code[k, 1], code[k, 2]
    return bool((code[a, 0] == WHEN) & (code[b, 0] == UNLESS) & (code[a, 1] == code[b, 1]))


@inner
def _clear_untaken(tape: Tape, nodes: Floats) -> bool:
    """Zero the nodes that only branches not taken need. True if all the others are defined."""
    code, defined = tape.code, True
    for k in range(len(code)):
        nodes[k, ADJOINT] = 0.0
    for output in range(len(tape.outputs)):
        nodes[tape.outputs[output, ROOT], ADJOINT] = 1.0
    for k in range(len(code) - 1, -1, -1):
        if nodes[k, ADJOINT] == 0:
            for column in range(ADJOINT):
                nodes[k, column] = 0.0
            continue
        defined &= math.isfinite(nodes[k, VALUE])
        if code[k, 0] > VARIABLE:
            nodes[code[k, 1], ADJOINT] = 1.0
            if is_taken(code[k, 0], nodes[code[k, 1], VALUE]):
                nodes[code[k, 2], ADJOINT] = 1.0
    return defined


@inline
def times(a: float, b: float) -> float:
    """A product in which 0·∞ is 0, so that the norm sqrt(u² + v²) has the subgradient 0 at its kink."""
    return 0.0 if a == 0 or b == 0 else a * b


@inner
def run_reverse(tape: Tape, nodes: Floats, indptr: Indices, jacobian: Floats) -> None:
    """After `run_forward`: write each expression's gradient into its row of the Jacobian."""
    code, outputs, passes = tape.code, tape.outputs, tape.passes
    for output in range(len(outputs)):
        start, end = outputs[output, PASS_START], outputs[output, PASS_END]
        for position in range(start, end):
            nodes[passes[position], ADJOINT] = 0.0
        nodes[outputs[output, ROOT], ADJOINT] = 1.0
        slot = indptr[outputs[output, ROW] + 1] - 1
        for position in range(start, end):
            k = passes[position]
            adjoint = nodes[k, ADJOINT]
            if code[k, 0] == VARIABLE:
                jacobian[slot] = adjoint
                slot -= 1
            else:
                nodes[code[k, 1], ADJOINT] += times(adjoint, nodes[k, BY_A])
                nodes[code[k, 2], ADJOINT] += times(adjoint, nodes[k, BY_B])


@inner
def weigh_outputs(tape: Tape, nodes: Floats, multipliers: Floats) -> None:
    """After `run_forward`: prepare `add_curvature` for the function Σ multipliers[row] · expression[row]."""
    code, outputs = tape.code, tape.outputs
    for k in range(len(code)):
        nodes[k, ADJOINT] = 0.0
    for output in range(len(outputs)):
        nodes[outputs[output, ROOT], ADJOINT] += multipliers[outputs[output, ROW]]
    propagate_adjoints(tape, nodes)


@inner
def propagate_adjoints(tape: Tape, nodes: Floats) -> None:
    code = tape.code
    for k in range(len(code) - 1, -1, -1):
        if code[k, 0] > VARIABLE:
            nodes[code[k, 1], ADJOINT] += times(nodes[k, ADJOINT], nodes[k, BY_A])
            nodes[code[k, 2], ADJOINT] += times(nodes[k, ADJOINT], nodes[k, BY_B])


@inner
def add_curvature(tape: Tape, nodes: Floats, direction: Floats, out: Floats) -> None:
    """After `weigh_outputs`: add that function's Hessian times `direction` to `out`, forward over reverse."""
    code = tape.code
    for k in range(len(code)):
        operation, a, b = code[k, 0], code[k, 1], code[k, 2]
        nodes[k, ADJOINT_TANGENT] = 0.0
        if operation > VARIABLE:
            nodes[k, TANGENT] = times(nodes[k, BY_A], nodes[a, TANGENT]) + times(nodes[k, BY_B], nodes[b, TANGENT])
        else:
            nodes[k, TANGENT] = direction[a] if operation == VARIABLE else 0.0
    for k in range(len(code) - 1, -1, -1):
        operation, a, b = code[k, 0], code[k, 1], code[k, 2]
        carried = nodes[k, ADJOINT_TANGENT]
        if operation == VARIABLE:
            out[a] += carried
        elif operation != CONSTANT:
            along_a, along_b = (
                times(nodes[k, ADJOINT], nodes[a, TANGENT]),
                times(nodes[k, ADJOINT], nodes[b, TANGENT]),
            )
            bend_a = times(nodes[k, BY_AA], along_a) + times(nodes[k, BY_AB], along_b)
            bend_b = times(nodes[k, BY_AB], along_a) + times(nodes[k, BY_BB], along_b)
            nodes[a, ADJOINT_TANGENT] += times(carried, nodes[k, BY_A]) + bend_a
            nodes[b, ADJOINT_TANGENT] += times(carried, nodes[k, BY_B]) + bend_b
