"""Alarms: an integer due time for each of many subjects, and a fast scan for those that are due.

Subjects come in blocks of sixteen, one cache line each, and every block keeps a lower bound of its
times. Setting an alarm is two writes. The scan compares sixteen bounds in one SIMD instruction, and
reads only the blocks that may be due, so it takes about one instruction for every 256 subjects.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.extending import intrinsic

from simpact.engine.kernel import JIT_ENABLED, kernel
from simpact.engine.memory import lowest_bit, prefetch
from simpact.engine.records import Indices, aligned
from simpact.engine.structs import Struct

#: The time of an alarm that is off.
NEVER = 2**31 - 1

_BLOCK = 16
_VECTOR = ir.VectorType(ir.IntType(32), _BLOCK)


class Alarms(Struct):
    #: Each time is stored minus NEVER, so that zeroed memory holds alarms that are off.
    times: Indices
    #: For each block, a lower bound of its times.
    bounds: Indices
    #: Working space for the indices of the blocks that may be due.
    blocks: Indices


def reserve(alarms: Alarms, subjects: int) -> None:
    """Make room for this many subjects. Their alarms start off."""
    blocks = -(-subjects // _BLOCK**2) * _BLOCK
    alarms.times = aligned(alarms.times, blocks * _BLOCK)
    alarms.bounds = aligned(alarms.bounds, blocks)
    alarms.blocks = aligned(alarms.blocks, blocks + 1)


def _load_block(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    blocks = builder.bitcast(data, _VECTOR.as_pointer())
    return builder.load(builder.gep(blocks, [values[1]]), align=4)


def _type_at_most(_: Any, array: Any, block: Any, limit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[2], ir.IntType(32)(0))
        limits = builder.shuffle_vector(first, first, _VECTOR([0] * _BLOCK))
        found = builder.icmp_signed("<=", _load_block(context, builder, signature, values), limits)
        return builder.zext(builder.bitcast(found, ir.IntType(_BLOCK)), ir.IntType(64))

    return types.int64(array, types.int64, types.int32), emit


def _type_minimum(_: Any, array: Any, block: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR.element, [_VECTOR])
        name = f"llvm.vector.reduce.smin.v{_BLOCK}i32"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [_load_block(context, builder, signature, values)])

    return types.int32(array, types.int64), emit


def _plain_at_most(array: Indices, block: int, limit: int) -> int:
    found = array.reshape(-1, _BLOCK)[block] <= limit
    return sum(1 << int(lane) for lane in np.flatnonzero(found))


def _plain_minimum(array: Indices, block: int) -> int:
    return int(array.reshape(-1, _BLOCK)[block].min())


#: A bit mask of the values in a block that are at most the limit.
_at_most = cast(
    Callable[[Indices, int, int], int], intrinsic(_type_at_most) if JIT_ENABLED else _plain_at_most
)
#: The smallest value in a block.
_minimum = cast(
    Callable[[Indices, int], int], intrinsic(_type_minimum) if JIT_ENABLED else _plain_minimum
)


@kernel(inline=True)
def set_alarm(alarms: Alarms, subject: int, time: int) -> None:
    """Replace a subject's alarm. The time is from 0 to NEVER."""
    alarms.times[subject] = time - NEVER
    block = subject // _BLOCK
    alarms.bounds[block] = min(alarms.bounds[block], time - NEVER)


@kernel(inline=True)
def prefetch_alarm(alarms: Alarms, subject: int) -> None:
    """Start to fetch an alarm that will soon be set."""
    prefetch(alarms.times, subject)


@kernel(inline=True)
def _list_bits(listing: Indices, count: int, block: int, found: int, unrolled: int) -> int:
    """Append the index of each lane of a block whose bit is set, and return the new count.

    A branch on the number of bits would often be mispredicted. So each round writes `unrolled`
    values without branching, and counts only the real ones.
    """
    while True:
        for _ in range(unrolled):
            listing[count] = block * _BLOCK + lowest_bit(found)
            count += int(found != 0)
            found &= found - 1
        if found == 0:
            return count


@kernel
def list_due(alarms: Alarms, subjects: int, now: int, due: Indices) -> int:
    """Put those whose time is at most `now` into `due`, in order, and return how many they are.

    Alarms stay as they are. Only the first `subjects` may ever have been set, and `due` needs room
    for one more.
    """
    times, bounds, blocks = alarms.times, alarms.bounds, alarms.blocks
    limit = now - NEVER
    block_count = count = 0
    for group in range(-(-subjects // _BLOCK**2)):
        block_count = _list_bits(blocks, block_count, group, _at_most(bounds, group, limit), 3)
    for position in range(block_count):
        prefetch(times, blocks[position] * _BLOCK)
    for position in range(block_count):
        block = int(blocks[position])
        bounds[block] = _minimum(times, block)
        count = _list_bits(due, count, block, _at_most(times, block, limit), 2)
    return count
