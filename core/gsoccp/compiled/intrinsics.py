"""What numba lacks: a product and sum with one rounding, and a call from a kernel to Python."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.c_int64)


class Callback:
    """A kernel gets `address`. No exception can pass through a kernel, so its caller must `raise_pending`."""

    def __init__(self, function: Callable[[int], None]) -> None:
        errors = self._errors = list[BaseException]()

        def guarded(request: int) -> None:
            try:
                if not errors:
                    function(request)
            except BaseException as error:
                errors.append(error)

        self._pointer = _PROTOTYPE(guarded)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def raise_pending(self) -> None:
        if self._errors:
            raise self._errors.pop()


def _call_back(typing_context: Any, address: Any, request: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        prototype = ir.FunctionType(ir.VoidType(), [ir.IntType(64)])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), [arguments[1]])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), generate


call_back = intrinsic(_call_back)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding, which makes a product's rounding error exact."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        function = builder.module.declare_intrinsic("llvm.fma", [double], ir.FunctionType(double, [double] * 3))
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64, types.float64), generate
