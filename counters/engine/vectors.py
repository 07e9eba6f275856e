"""Two operations on 16 adjacent 32-bit integers. LLVM uses a vector unit if there is one."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir

from counters.arrays import Ints
from counters.engine.jit import allocating, primitive, raw, wide

WIDTH = 16  # one cache line

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, WIDTH)


@allocating
def aligned_words(count: int) -> Ints:
    """Room for that many, from the start of a cache line."""
    memory = np.empty(count + WIDTH, np.int32)
    return memory[-(wide(memory.ctypes.data) // 4) % WIDTH :][:count]


def _address(context: Any, builder: Any, array: Any, value: Any, at: Any) -> Any:
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    zeros = _VECTOR([0] * WIDTH)
    first = builder.insert_element(zeros, builder.trunc(value, _INT), _INT(0))
    return builder.shuffle_vector(first, first, zeros)


def _plain_add_after(array: Ints, at: int, lane: int, amount: int) -> None:
    items = raw(array)
    for each in range(WIDTH):
        items[at + each] += amount if each > lane else 0


@primitive(plain=_plain_add_after)
def add_after(_: Any, array: Any, at: Any, lane: Any, amount: Any) -> Any:
    """`array[at + lane + 1 : at + WIDTH] += amount`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments[:2])
        lanes, amounts = (_repeated(builder, each) for each in arguments[2:])
        after = builder.icmp_signed(">", _VECTOR(list(range(WIDTH))), lanes)
        addend = builder.select(after, amounts, _VECTOR([0] * WIDTH))
        builder.store(builder.add(builder.load(address, align=4), addend), address, align=4)

    return numba.void(array, numba.int64, numba.int64, numba.int64), generate


def _plain_count_up_to(array: Ints, at: int, bound: int) -> int:
    items = raw(array)
    return sum(1 for each in range(WIDTH) if items[at + each] <= bound)


@primitive(plain=_plain_count_up_to)
def count_up_to(_: Any, array: Any, at: Any, bound: Any) -> Any:
    """How many of `array[at : at + WIDTH]` are at most `bound`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, array, *arguments[:2]), align=4)
        within = builder.icmp_signed("<=", values, _repeated(builder, arguments[2]))
        mask = builder.bitcast(within, ir.IntType(WIDTH))
        return builder.ctpop(builder.zext(mask, ir.IntType(64)))

    return numba.int64(array, numba.int64, numba.int64), generate
