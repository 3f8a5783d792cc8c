"""How a caller stops compiled code: three numbers that every loop polls. They may live in shared memory."""

import math
import time
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from gsoccp.compiled.arrays import Floats
from gsoccp.compiled.jit import inner

# CANCEL: not 0 stops at once. DEADLINE: a Unix time that stops at once.
# PAUSE: a Unix time after which no further start or item begins; the first one always runs.
CANCEL, DEADLINE, PAUSE = range(3)

# Why a run stopped, in the order of `schema.results.StopReason`.
RUNNING = -1
CONVERGED, PROJECTED_GRADIENT, SMALL_STEP, ITERATION_LIMIT, TIME_LIMIT, DIVERGED, EVALUATION_ERROR, CANCELLED = range(8)

# The columns of a run's counters.
ITERATIONS, FUNCTION_EVALUATIONS, INNER_ITERATIONS, MATVECS = range(4)


def new_control(deadline: float = math.inf, pause: float = math.inf) -> Floats:
    return np.array([0.0, deadline, pause])


def interruption(control: Floats) -> int:
    """CANCELLED, TIME_LIMIT or RUNNING. Kernels call `poll`, its compiled twin."""
    if control[CANCEL] != 0:
        return CANCELLED
    return TIME_LIMIT if now() >= control[DEADLINE] else RUNNING


poll = inner(interruption)


def now() -> float:
    return time.time()


@intrinsic
def _read_clock(typing_context: Any) -> Any:
    """C11's `timespec_get`, linked by name: a ctypes pointer would keep a kernel out of the disk cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        long, integer, double = ir.IntType(64), ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.ArrayType(long, 2), zfill=True)
        prototype = ir.FunctionType(integer, [timespec.type, integer])
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, "timespec_get"), [timespec, integer(1)])
        seconds, nanoseconds = (builder.extract_value(builder.load(timespec), i) for i in range(2))
        fraction = builder.fmul(builder.sitofp(nanoseconds, double), double(1e-9))
        return builder.fadd(builder.sitofp(seconds, double), fraction)

    return types.float64(), generate


@overload(now)
def _compiled_now():  # type: ignore[no-untyped-def]  # numba compares this signature with the lambda's
    return lambda: _read_clock()
