"""SIMD vectors of 32 16-bit integers, for logarithms in fixed point.

Arithmetic saturates: a result stops at the end of its range, and never wraps around. Without the
JIT the vectors are numpy arrays.

Lanes are interleaved in memory: lane n shares a 32-bit word with lane n + 16. That way bit masks
apply, and floats come out, without shuffling. Use `index_of_lane` to find a lane in a record's
field.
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
#: Signed values, whose only operation is `absolute_difference`.
SignedShorts = npt.NDArray[np.int16]
#: Record fields with one value for each lane.
LaneShorts = Annotated[Shorts, np.dtype((np.uint16, WIDTH))]
LaneSignedShorts = Annotated[SignedShorts, np.dtype((np.int16, WIDTH))]

_BITS = 16
LARGEST = (1 << _BITS) - 1
#: A signed value v has -SIGNED_LIMIT <= v < SIGNED_LIMIT.
SIGNED_LIMIT = 1 << (_BITS - 1)
#: The argument of `exponential` is in steps: this many double its result, `STEPS_PER_LOG` multiply
#: it by e, and `STEPS_TO_ONE` give 1.
STEPS_PER_DOUBLING = 128
STEPS_PER_LOG = STEPS_PER_DOUBLING / math.log(2.0)
STEPS_TO_ONE = 127 * STEPS_PER_DOUBLING
#: `exponential` is less than this many times the true exponential.
CHORD_EXCESS = 1.062

_VECTOR = ir.VectorType(ir.IntType(_BITS), WIDTH)
_WIDE = ir.VectorType(ir.IntType(2 * _BITS), WIDTH)
_WORD_COUNT = WIDTH // 2
_WORDS = ir.VectorType(ir.IntType(2 * _BITS), _WORD_COUNT)
_SHORTS = vectors.new_type("Shorts", _VECTOR)
_SIGNED_SHORTS = vectors.new_type("SignedShorts", _VECTOR)
_OF_TWO = (_SHORTS, _SHORTS, _SHORTS)

#: Read a `LaneShorts` field.
load: Callable[[Shorts], Shorts] = vectors.accessors(_SHORTS, types.uint16)[0]
#: Read a `LaneSignedShorts` field.
load_signed: Callable[[SignedShorts], SignedShorts] = vectors.accessors(
    _SIGNED_SHORTS, types.int16
)[0]

_LANE_OF_INDEX = np.arange(WIDTH).reshape(2, _WORD_COUNT).T.ravel()


@kernel(inline=True)
def index_of_lane(lane: int) -> int:
    return 2 * (lane % _WORD_COUNT) + lane // _WORD_COUNT


def _emit_filled(builder: Any, value: Any) -> Any:
    return vectors.splat(builder, value, WIDTH)


@compiled_as(_emit_filled, _SHORTS, types.uint16)
def filled(value: int) -> Shorts:
    """One value in every lane."""
    return np.full(WIDTH, value, np.uint16)


@compiled_as(_emit_filled, _SIGNED_SHORTS, types.int16)
def filled_signed(value: int) -> SignedShorts:
    return np.full(WIDTH, value, np.int16)


@compiled_as(calling("umin"), *_OF_TWO)
def minimum(left: Shorts, right: Shorts) -> Shorts:
    return np.minimum(left, right)


@compiled_as(calling("umax"), *_OF_TWO)
def maximum(left: Shorts, right: Shorts) -> Shorts:
    return np.maximum(left, right)


@compiled_as(calling("uadd.sat"), *_OF_TWO)
def saturating_add(left: Shorts, right: Shorts) -> Shorts:
    return np.add(left, np.minimum(right, ~left))


@compiled_as(calling("usub.sat"), *_OF_TWO)
def saturating_subtract(left: Shorts, right: Shorts) -> Shorts:
    return left - np.minimum(left, right)


def _emit_absolute_difference(builder: Any, left: Any, right: Any) -> Any:
    difference = calling("ssub.sat")(builder, left, right)
    return calling("smax")(builder, difference, builder.neg(difference))


@compiled_as(_emit_absolute_difference, _SHORTS, _SIGNED_SHORTS, _SIGNED_SHORTS)
def absolute_difference(left: SignedShorts, right: SignedShorts) -> Shorts:
    """|left - right|, where the subtraction saturates at the ends of the signed range."""
    difference = np.clip(left.astype(np.int32) - right, -SIGNED_LIMIT, SIGNED_LIMIT - 1)
    return np.asarray(abs(difference), np.uint16)


def _emit_multiply_high(builder: Any, left: Any, right: Any) -> Any:
    # LLVM fails to choose these instructions by itself when one operand is loop-invariant.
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


@compiled_as(_emit_multiply_high, *_OF_TWO)
def multiply_high(whole: Shorts, fraction: Shorts) -> Shorts:
    """The upper 16 bits of the product: whole * fraction / 2^16, rounded down."""
    return (whole.astype(np.uint32) * fraction >> _BITS).astype(np.uint16)


def _emit_masked(builder: Any, vector: Any, lanes: Any) -> Any:
    halves = builder.bitcast(vectors.splat(builder, lanes, _WORD_COUNT), _VECTOR)
    bits = ir.Constant(_VECTOR, [1 << int(lane) % _BITS for lane in _LANE_OF_INDEX])
    is_kept = builder.icmp_unsigned("==", builder.and_(halves, bits), bits)
    return builder.select(is_kept, vector, ir.Constant(_VECTOR, None))


@compiled_as(_emit_masked, _SHORTS, _SHORTS, types.uint32)
def masked(shorts: Shorts, lanes: int) -> Shorts:
    """Keep lane n where bit n of `lanes` is set, and put 0 in the other lanes."""
    return np.where(int(lanes) >> _LANE_OF_INDEX & 1, shorts, np.uint16(0))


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

    The steps become the upper 16 bits of a float32, which are its exponent and the start of its
    mantissa. The result is exact at each power of two and linear in between, so it is a chord above
    the exponential. This holds from 1 to 254 times `STEPS_PER_DOUBLING`.
    """
    return (steps[np.argsort(_LANE_OF_INDEX)].astype(np.uint32) << _BITS).view(np.float32)
