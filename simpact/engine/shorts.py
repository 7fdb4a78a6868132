"""Vectors of 32 16-bit integers, for logarithms in fixed point.

Nothing wraps around: a result stops at the end of its range. Without the JIT they are numpy arrays.

Lane n shares a 32-bit word with lane n + 16, so that masks and floats need no shuffling. Use
`slot_of` to find a lane in a record's field.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.core import types
from numba.core.registry import cpu_target

from simpact.engine import singles, vectors
from simpact.engine.kernel import kernel
from simpact.engine.singles import SINGLES_TYPE, WIDTH, Singles
from simpact.engine.vectors import calling, compiled_as

Shorts = npt.NDArray[np.uint16]
#: Places on a scale, whose only use is to tell how far `apart` they are.
Points = npt.NDArray[np.int16]
#: Record fields with one value for each lane.
LaneShorts = Annotated[Shorts, np.dtype((np.uint16, WIDTH))]
LanePoints = Annotated[Points, np.dtype((np.int16, WIDTH))]

_BITS = 16
LARGEST = (1 << _BITS) - 1
#: Points lie from minus this up to, but not including, this.
REACH = 1 << (_BITS - 1)
#: For `exponential`: the steps that double its result, and the number of steps that gives 1.
STEPS_PER_DOUBLING = 128
STEPS_PER_LOG = STEPS_PER_DOUBLING / math.log(2.0)
STEPS_TO_ONE = 127 * STEPS_PER_DOUBLING
#: It is less than this many times the true exponential.
CHORD_EXCESS = 1.062

_VECTOR = ir.VectorType(ir.IntType(_BITS), WIDTH)
_WIDE = ir.VectorType(ir.IntType(2 * _BITS), WIDTH)
_WORD_COUNT = WIDTH // 2
_WORDS = ir.VectorType(ir.IntType(2 * _BITS), _WORD_COUNT)
_SHORTS = vectors.new_type("Shorts", _VECTOR)
_POINTS = vectors.new_type("Points", _VECTOR)
_OF_TWO = (_SHORTS, _SHORTS, _SHORTS)

#: Read a `LaneShorts` field.
load: Callable[[Shorts], Shorts] = vectors.accessors(_SHORTS, types.uint16)[0]
#: Read a `LanePoints` field.
load_points: Callable[[Points], Points] = vectors.accessors(_POINTS, types.int16)[0]

_LANE_OF_SLOT = np.arange(WIDTH).reshape(2, _WORD_COUNT).T.ravel()


@kernel(inline=True)
def slot_of(lane: int) -> int:
    return 2 * (lane % _WORD_COUNT) + lane // _WORD_COUNT


def _emit_filled(builder: Any, value: Any) -> Any:
    return vectors.splat(builder, value, WIDTH)


@compiled_as(_emit_filled, _SHORTS, types.uint16)
def filled(value: int) -> Shorts:
    """One value in every lane."""
    return np.full(WIDTH, value, np.uint16)


@compiled_as(_emit_filled, _POINTS, types.int16)
def filled_points(value: int) -> Points:
    return np.full(WIDTH, value, np.int16)


@compiled_as(calling("umin"), *_OF_TWO)
def minimum(left: Shorts, right: Shorts) -> Shorts:
    return np.minimum(left, right)


@compiled_as(calling("umax"), *_OF_TWO)
def maximum(left: Shorts, right: Shorts) -> Shorts:
    return np.maximum(left, right)


@compiled_as(calling("uadd.sat"), *_OF_TWO)
def plus(left: Shorts, right: Shorts) -> Shorts:
    return np.add(left, np.minimum(right, ~left))


@compiled_as(calling("usub.sat"), *_OF_TWO)
def minus(left: Shorts, right: Shorts) -> Shorts:
    return left - np.minimum(left, right)


def _emit_apart(builder: Any, left: Any, right: Any) -> Any:
    difference = calling("ssub.sat")(builder, left, right)
    return calling("smax")(builder, difference, builder.neg(difference))


@compiled_as(_emit_apart, _SHORTS, _POINTS, _POINTS)
def apart(left: Points, right: Points) -> Shorts:
    """|left - right|, where the difference stops at the ends of the range of points."""
    difference = np.clip(left.astype(np.int32) - right, -REACH, REACH - 1)
    return np.asarray(abs(difference), np.uint16)


def _emit_share(builder: Any, left: Any, right: Any) -> Any:
    # The optimiser overlooks these instructions when a loop does not change one of the operands.
    features = cpu_target.target_context.codegen().magic_tuple()[-1].split(",")
    if "+avx512bw" in features:
        return vectors.call(builder, "llvm.x86.avx512.pmulhu.w.512", left, right)
    if "+avx2" in features:
        halves = [
            [vectors.shuffle(builder, vector, list(lanes)) for vector in (left, right)]
            for lanes in (range(WIDTH // 2), range(WIDTH // 2, WIDTH))
        ]
        low, high = (vectors.call(builder, "llvm.x86.avx2.pmulhu.w", *half) for half in halves)
        return vectors.shuffle(builder, low, list(range(WIDTH)), high)
    product = builder.mul(builder.zext(left, _WIDE), builder.zext(right, _WIDE))
    return builder.trunc(builder.lshr(product, ir.Constant(_WIDE, [_BITS] * WIDTH)), _VECTOR)


@compiled_as(_emit_share, *_OF_TWO)
def share(whole: Shorts, fraction: Shorts) -> Shorts:
    """whole * fraction / 2^16, rounded down."""
    return (whole.astype(np.uint32) * fraction >> _BITS).astype(np.uint16)


def _emit_kept(builder: Any, vector: Any, lanes: Any) -> Any:
    halves = builder.bitcast(vectors.splat(builder, lanes, _WORD_COUNT), _VECTOR)
    bits = ir.Constant(_VECTOR, [1 << int(lane) % _BITS for lane in _LANE_OF_SLOT])
    is_kept = builder.icmp_unsigned("==", builder.and_(halves, bits), bits)
    return builder.select(is_kept, vector, ir.Constant(_VECTOR, None))


@compiled_as(_emit_kept, _SHORTS, _SHORTS, types.uint32)
def kept(shorts: Shorts, lanes: int) -> Shorts:
    """The same where `lanes` has a bit set, counting from the lowest, and 0 elsewhere."""
    return np.where(int(lanes) >> _LANE_OF_SLOT & 1, shorts, np.uint16(0))


def _emit_exponential(builder: Any, steps: Any) -> Any:
    words = builder.bitcast(steps, _WORDS)
    first = builder.shl(words, ir.Constant(_WORDS, [_BITS] * _WORD_COUNT))
    second = builder.and_(words, ir.Constant(_WORDS, [LARGEST << _BITS] * _WORD_COUNT))
    return builder.bitcast(
        vectors.shuffle(builder, first, list(range(WIDTH)), second), singles.VECTOR
    )


@compiled_as(_emit_exponential, SINGLES_TYPE, _SHORTS)
def exponential(steps: Shorts) -> Singles:
    """At least exp((steps - STEPS_TO_ONE) / STEPS_PER_LOG), or 0 for 0 steps.

    The steps become the upper bits of a float. That is exact at each doubling and linear in
    between, so it is a chord of the exponential. It holds from 1 to 254 doublings.
    """
    return (steps[np.argsort(_LANE_OF_SLOT)].astype(np.uint32) << _BITS).view(np.float32)
