"""Vectors of 32 unsigned 16-bit integers, for logarithms in fixed point.

Nothing wraps around: a result stops at 0 or at `LARGEST`. Without the JIT they are numpy arrays.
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
from simpact.engine.singles import SINGLES_TYPE, WIDTH, Singles
from simpact.engine.vectors import calling, compiled_as

Shorts = npt.NDArray[np.uint16]
#: A record field with one value for each lane.
LaneShorts = Annotated[Shorts, np.dtype((np.uint16, WIDTH))]

_BITS = 16
LARGEST = 2**_BITS - 1
#: For `exponential`: the steps that double its result, and the number of steps that gives 1.
STEPS_PER_DOUBLING = 128
STEPS_PER_LOG = STEPS_PER_DOUBLING / math.log(2.0)
STEPS_TO_ONE = 127 * STEPS_PER_DOUBLING

_VECTOR = ir.VectorType(ir.IntType(_BITS), WIDTH)
_WIDE = ir.VectorType(ir.IntType(2 * _BITS), WIDTH)
_SHORTS = vectors.new_type("Shorts", _VECTOR)
_OF_TWO = (_SHORTS, _SHORTS, _SHORTS)

#: Read a `LaneShorts` field.
load: Callable[[Shorts], Shorts] = vectors.accessors(_SHORTS, types.uint16)[0]


def _emit_filled(builder: Any, value: Any) -> Any:
    return vectors.splat(builder, value, WIDTH)


@compiled_as(_emit_filled, _SHORTS, types.uint16)
def filled(value: int) -> Shorts:
    """One value in every lane."""
    return np.full(WIDTH, value, np.uint16)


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
    return builder.sub(calling("umax")(builder, left, right), calling("umin")(builder, left, right))


@compiled_as(_emit_apart, *_OF_TWO)
def apart(left: Shorts, right: Shorts) -> Shorts:
    """|left - right|"""
    return np.maximum(left, right) - np.minimum(left, right)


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
    is_kept = builder.bitcast(lanes, ir.VectorType(ir.IntType(1), WIDTH))
    return builder.select(is_kept, vector, ir.Constant(_VECTOR, None))


@compiled_as(_emit_kept, _SHORTS, _SHORTS, types.uint32)
def kept(shorts: Shorts, lanes: int) -> Shorts:
    """The same where `lanes` has a bit set, counting from the lowest, and 0 elsewhere."""
    return np.where(int(lanes) >> np.arange(WIDTH) & 1, shorts, np.uint16(0))


def _emit_exponential(builder: Any, steps: Any) -> Any:
    zero_then_steps = [half for lane in range(WIDTH) for half in (WIDTH + lane, lane)]
    halves = vectors.shuffle(builder, steps, zero_then_steps, ir.Constant(_VECTOR, None))
    return builder.bitcast(halves, singles.VECTOR)


@compiled_as(_emit_exponential, SINGLES_TYPE, _SHORTS)
def exponential(steps: Shorts) -> Singles:
    """At least exp((steps - STEPS_TO_ONE) / STEPS_PER_LOG) and at most 6.2% more; 0 for 0 steps.

    The steps become the upper bits of a float. That is exact at each doubling and linear in
    between, so it is a chord of the exponential. It holds from 1 to 254 doublings.
    """
    return (steps.astype(np.uint32) << _BITS).view(np.float32)
