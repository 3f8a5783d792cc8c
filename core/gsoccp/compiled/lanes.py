"""Eight floats as one value in a kernel, so that a small problem's whole vector sits in one or two registers.

The compiler's own vectoriser does not help loops of seven or ten entries: its set-up costs more than they do. LLVM
lowers these operations to whatever the processor has, and each gives the same bits on all of them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

# Lanes and masks exist only in compiled code.
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    pass


_LANES, _MASK = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _widen(builder: Any, value: Any) -> Any:
    """A float stands for eight of itself."""
    if isinstance(value.type, ir.VectorType):
        return value
    return _shuffle(builder, builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0)), [0] * WIDTH)


def _define(function: Callable[..., Any], result: _VectorType, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach a binary operator about lanes, with a float on either side."""
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    type_callable(function)(lambda context: lambda a, b: result if (a, b) in pairs else None)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_widen(builder, argument) for argument in arguments))

    for pair in pairs:
        lower_builtin(function, *pair)(lower)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """Lane by lane; b where either is NaN."""


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """Lane by lane; b where either is NaN."""


_define(operator.add, _LANES, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, ir.IRBuilder.fsub)
_define(operator.mul, _LANES, ir.IRBuilder.fmul)
_define(operator.truediv, _LANES, ir.IRBuilder.fdiv)
_define(operator.lt, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(minimum, _LANES, _smaller)
_define(maximum, _LANES, _larger)


@intrinsic
def where(typing_context: Any, mask: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*(_widen(builder, argument) for argument in arguments))

    return _LANES(mask, a, b), generate


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, signature, arguments: _widen(builder, arguments[0])


def _reduction(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        for distance in (4, 2, 1):
            value = emit(builder, value, _shuffle(builder, value, [lane ^ distance for lane in range(WIDTH)]))
        return builder.extract_element(value, _INDEX(0))

    def reduce(typing_context: Any, lanes: Any) -> Any:
        return types.float64(_LANES), generate

    return intrinsic(reduce)


total, least, greatest = _reduction(ir.IRBuilder.fadd), _reduction(_smaller), _reduction(_larger)


def _accessors(kind_of: Callable[[Any], Any]) -> tuple[Any, Any]:
    """A reader and a writer of the k-th value of type `kind_of(array)` in a contiguous array."""

    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = signature.args[0]
        data = cgutils.create_struct_proxy(array)(context, builder, value=arguments[0]).data
        pointer = builder.bitcast(data, context.get_value_type(kind_of(array)).as_pointer())
        return builder.gep(pointer, [arguments[1]], inbounds=True)

    def read(typing_context: Any, array: Any, k: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(address(context, builder, signature, arguments), align=8)

        return kind_of(array)(array, types.intp), generate

    def write(typing_context: Any, array: Any, k: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            stored = _widen(builder, arguments[2]) if kind_of(array) == _LANES else arguments[2]
            builder.store(stored, address(context, builder, signature, arguments), align=8)
            return context.get_dummy_value()

        return types.none(array, types.intp, value), generate

    return intrinsic(read), intrinsic(write)


# Entries 8k to 8k + 7 of a vector.
load, store = _accessors(lambda array: _LANES)
# Entry k of a vector, or row k of a matrix of eight columns: one loop then serves one direction, or eight at once.
get, put = _accessors(lambda array: _LANES if array.ndim == 2 else types.float64)


@intrinsic
def keep_loops_plain(typing_context: Any) -> Any:
    """Tell LLVM not to unroll or vectorise the calling kernel's loops, which run only a few times each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate
