"""Processor instructions for kernels: prefetching, unaligned writes, and finding a set bit."""

import sys
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.extending import intrinsic

from simpact.engine.kernel import JIT_ENABLED, kernel

Bytes = npt.NDArray[np.uint8]

_WRITES_WORDS = JIT_ENABLED and sys.byteorder == "little" and not numba.config.BOUNDSCHECK


def _type_prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        # LLVM's arguments: for reading (0), kept in every level of cache (3), and data, not code
        # (1).
        options = [cgutils.int32_t(option) for option in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(each.type for each in options)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *options])
        return context.get_dummy_value()

    return types.none(array, types.int64), emit


def _type_lowest_bit(_: Any, bits: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), emit


def _type_write_packed(_: Any, array: Any, start: Any, packed: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), values[2].type.as_pointer())
        builder.store(values[2], address, align=1)
        return context.get_dummy_value()

    return (
        (types.none(array, types.int64, types.int64), emit) if array.dtype == types.uint8 else None
    )


@kernel
def _plain_write_packed(array: Bytes, start: int, packed: int) -> None:
    for offset in range(8):
        array[start + offset] = (packed >> (8 * offset)) & 0xFF


def _plain_lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1 if bits else 64


#: Start to fetch an element of an array or table that will soon be needed.
prefetch = cast(
    Callable[[Any, int], None], intrinsic(_type_prefetch) if JIT_ENABLED else lambda *_: None
)
#: Write the eight bytes of an integer into an array at an offset, little-endian.
write_packed = cast(
    Callable[[Bytes, int, int], None],
    intrinsic(_type_write_packed) if _WRITES_WORDS else _plain_write_packed,
)
#: The position of the lowest bit that is set; 64 if there is none.
lowest_bit = cast(
    Callable[[int], int], intrinsic(_type_lowest_bit) if JIT_ENABLED else _plain_lowest_bit
)
