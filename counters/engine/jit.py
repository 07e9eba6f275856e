"""How functions are compiled, and the few machine operations that numba lacks.

With NUMBA_DISABLE_JIT=1 nothing is compiled. Kernels then run as plain Python, with the same
results, and every index is checked.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

from counters.engine.checked import CheckedPointer
from counters.engine.digest import source_digest
from counters.engine.kernel_cache import CachedKernel

F = TypeVar("F", bound=Callable[..., Any])

COMPILED = not numba.config.DISABLE_JIT

_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """An entry point from Python. It releases the GIL, may allocate, and is cached on disk."""
    if not COMPILED:
        # Kernels mean words to wrap, and a total rate of zero to give an infinite wait.
        return np.errstate(all="ignore")(function)
    function.__qualname__ += f"_{source_digest(Path(function.__code__.co_filename))}"
    compile = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    return cast(F, CachedKernel(function, compile))


def portable(function: F) -> F:
    """A plain Python function that kernels may call too."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True)(function))


def routine(function: F) -> F:
    """A helper for kernels. It cannot allocate, which spares it all reference counting."""
    return cast(F, numba.njit(_nrt=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """A `routine` that is always compiled into its caller."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def allocating(function: F) -> F:
    """A helper for kernels that makes arrays."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def primitive(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """A numba intrinsic, for which `plain` stands in when nothing is compiled."""
    return lambda definition: intrinsic(definition) if COMPILED else plain


@primitive(plain=CheckedPointer)
def raw(_: Any, array: Any) -> Any:
    """A pointer to a contiguous array's data. Indexing it skips the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return numba.types.CPointer(array.dtype)(array), generate


@primitive(plain=lambda value: (int(value) + 2**63) % 2**64 - 2**63)
def wide(_: Any, value: Any) -> Any:
    """Any integer or truth value as a signed 64-bit one, so a helper compiles for one type only."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], value, numba.types.int64)

    return numba.types.int64(value), generate


@primitive(plain=lambda flag: bool(flag[0]))
def is_set(_: Any, flag: Any) -> Any:
    """Whether `flag[0]`, which another thread writes, is not zero. It is read afresh each time."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        value = builder.load_atomic(data, "monotonic", flag.dtype.bitwidth // 8)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return numba.types.boolean(flag), generate


@primitive(plain=lambda array, index: None)
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch `array[index]` into the cache. An index out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        flags = [ir.IntType(32)(each) for each in (0, 3, 1)]  # to read, to keep, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(each.type for each in flags)])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [address, *flags])

    return numba.types.void(array, numba.types.int64), generate


@primitive(plain=lambda: None)
def short_loop(_: Any) -> Any:
    """Say that the enclosing loop has few turns. It stops LLVM from unrolling or vectorising it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)

    return numba.types.void(), generate


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


@primitive(plain=lambda bits: np.uint64(bits).view(np.float64))
def float_of_bits(_: Any, bits: Any) -> Any:
    return _reinterpret(numba.types.uint64, numba.types.float64)


@primitive(plain=lambda value: np.float64(value).view(np.uint64))
def bits_of_float(_: Any, value: Any) -> Any:
    return _reinterpret(numba.types.float64, numba.types.uint64)
