"""SIMD vectors of sixteen floats. A lane is one of the sixteen positions.

`Lanes` support +, -, * and abs, also with a plain float on either side. Every operation, the order
of a sum included, is spelt out here and not left to the optimiser, so the results are the same with
any instruction set. Without the JIT they are numpy arrays.
"""

import math
import operator
from collections.abc import Callable
from typing import Annotated, Any, cast

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.extending import intrinsic, type_callable
from numba.core.imputils import lower_builtin

from simpact.engine import vectors
from simpact.engine.kernel import JIT_ENABLED, Function, kernel
from simpact.engine.records import Floats, Indices
from simpact.engine.vectors import splat

WIDTH = 16
Lanes = Floats
#: Record fields with one value for each lane.
LaneFloats = Annotated[Floats, np.dtype((np.float64, WIDTH))]
LaneIndices = Annotated[Indices, np.dtype((np.int32, WIDTH))]

#: `exp_upper_bound` exceeds the exponential by less than this share.
EXP_EXCESS = 0.004
#: `exp_upper_bound` treats larger arguments, and NaN, as this one.
LARGEST_EXPONENT = 690.0

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_SCAN_STEPS = [2**level for level in range(WIDTH.bit_length() - 1)]
_LOG_2 = math.log(2.0)
_EXPONENT_BIAS = 1023
_MANTISSA_BITS = 52
#: Adding this to a float rounds it to an integer, and leaves that integer plus the exponent bias in
#: the lowest bits, from where `_power_of_two` shifts it into the exponent.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS


LANES_TYPE = vectors.new_type("Lanes", _VECTOR)


def _emit_minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _emit_maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _emit_power_of_two(builder: Any, rounded: Any) -> Any:
    shift = ir.Constant(_INTEGERS, [_MANTISSA_BITS] * WIDTH)
    return builder.bitcast(builder.shl(builder.bitcast(rounded, _INTEGERS), shift), _VECTOR)


def _emit_lane_at(builder: Any, vector: Any, threshold: Any) -> Any:
    zeros = ir.Constant(_VECTOR, None)
    for step in _SCAN_STEPS:
        order = [WIDTH] * step + list(range(WIDTH - step))
        mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
        vector = builder.fadd(vector, builder.shuffle_vector(vector, zeros, mask))
    passed = builder.bitcast(builder.fcmp_ordered("<=", vector, threshold), ir.IntType(WIDTH))
    return builder.zext(builder.ctpop(passed), ir.IntType(64))


def _define(function: Any, emit: Callable[..., Any], arity: int, result: Any = LANES_TYPE) -> None:
    """Compile a function of lanes, or of lanes and a float, as `emit(builder, *vectors)`."""
    allowed: list[tuple[Any, ...]] = [(LANES_TYPE,)]
    if arity == 2:
        allowed = [
            (LANES_TYPE, LANES_TYPE),
            (LANES_TYPE, types.float64),
            (types.float64, LANES_TYPE),
        ]

    def typer(first: Any, second: Any = None) -> Any:
        return result if (first, second)[:arity] in allowed else None

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return emit(builder, *(splat(builder, value, WIDTH) for value in values))

    type_callable(function)(lambda _: typer)
    for argument_types in allowed:
        lower_builtin(function, *argument_types)(lower)


def _compiled_as(
    emit: Callable[..., Any], result: Any = LANES_TYPE
) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        _define(function, emit, function.__code__.co_argcount, result)
        return function

    return decorate


_define(abs, vectors.calling("fabs"), 1)
for _operators, _instruction in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
):
    for _operator in _operators:
        _define(_operator, _instruction, 2)


@_compiled_as(_emit_minimum)
def minimum(left: Lanes | float, right: Lanes | float) -> Lanes:
    """The lesser in each lane; `right` where either is NaN."""
    return np.where(left < right, left, right)


@_compiled_as(_emit_maximum)
def maximum(left: Lanes | float, right: Lanes | float) -> Lanes:
    """The greater in each lane; `right` where either is NaN."""
    return np.where(left > right, left, right)


@_compiled_as(vectors.calling("sqrt"))
def square_root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_compiled_as(vectors.folding(ir.IRBuilder.fadd), types.float64)
def total(lanes: Lanes) -> float:
    while (half := len(lanes) // 2) > 0:
        lanes = lanes[:half] + lanes[half:]
    return float(lanes[0])


@_compiled_as(vectors.folding(_emit_minimum), types.float64)
def smallest(lanes: Lanes) -> float:
    return float(lanes.min())


@_compiled_as(vectors.folding(_emit_maximum), types.float64)
def largest(lanes: Lanes) -> float:
    return float(lanes.max())


@_compiled_as(_emit_lane_at, types.int64)
def lane_at(lanes: Lanes, threshold: float) -> int:
    """The lane in which the running sum passes `threshold`, or WIDTH if it never does."""
    for step in _SCAN_STEPS:
        lanes = lanes + np.concatenate([np.zeros(step), lanes[:-step]])
    return int(np.count_nonzero(lanes <= threshold))


@_compiled_as(_emit_power_of_two)
def _power_of_two(rounded: Lanes) -> Lanes:
    return (rounded.view(np.int64) << _MANTISSA_BITS).view(np.float64)


def _type_filled(_: Any, value: Any) -> Any:
    return LANES_TYPE(types.float64), lambda _, builder, __, values: splat(
        builder, values[0], WIDTH
    )


def _type_replaced(_: Any, lanes: Any, lane: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        numbers = ir.Constant(_INTEGERS, list(range(WIDTH)))
        is_lane = builder.icmp_signed("==", numbers, splat(builder, values[1], WIDTH))
        return builder.select(is_lane, splat(builder, values[2], WIDTH), values[0])

    return LANES_TYPE(LANES_TYPE, types.int64, types.float64), emit


def _filled(value: float) -> Lanes:
    return np.full(WIDTH, value)


def _replaced(lanes: Lanes, lane: int, value: float) -> Lanes:
    return np.where(np.arange(WIDTH) == lane, value, lanes)


#: One value in every lane.
filled = cast(Callable[[float], Lanes], intrinsic(_type_filled) if JIT_ENABLED else _filled)
#: A copy of the vector, with another value in one lane.
replaced = cast(
    Callable[[Lanes, int, float], Lanes], intrinsic(_type_replaced) if JIT_ENABLED else _replaced
)
#: Read and write a `LaneFloats` field.
load: Callable[[Floats], Lanes]
store: Callable[[Floats, Lanes], None]
load, store = vectors.accessors(LANES_TYPE, types.float64)


@kernel(inline=True)
def exp_upper_bound(exponents: Lanes) -> Lanes:
    """A fast upper bound on the exponential; it is 0 below about 1e-308."""
    powers = maximum(minimum(exponents, LARGEST_EXPONENT) * (1.0 / _LOG_2), -float(_EXPONENT_BIAS))
    rounded = powers + _ROUNDER
    rest = powers - (rounded - _ROUNDER)
    # Between -1/2 and 1/2 this parabola is just above 2^rest.
    return ((rest * 0.2389 + 0.7047) * rest + 1.0023) * _power_of_two(rounded)
