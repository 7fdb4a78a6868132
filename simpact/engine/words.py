"""SIMD vectors of sixteen unsigned 32-bit integers, to go with `simpact.engine.lanes`.

`Words` support +, *, ^, & and >>, with an integer or other words on the right. They wrap around.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, cast

import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.core import types
from numba.core.extending import intrinsic, type_callable
from numba.core.imputils import lower_builtin

from simpact.engine.kernel import JIT_ENABLED
from simpact.engine.lanes import LANES_TYPE, WIDTH, Lanes
from simpact.engine.vectors import new_type, pointer_to, splat

Words = npt.NDArray[Any]
#: Record fields with one word, and with one for each lane.
Word = Annotated[int, np.dtype(np.uint32)]
LaneWords = Annotated[Words, np.dtype((np.uint32, WIDTH))]

_VECTOR = ir.VectorType(ir.IntType(32), WIDTH)


_WORDS = new_type("Words", _VECTOR)


def _as_words(builder: Any, value: Any) -> Any:
    """An integer in every lane; a vector as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    return splat(builder, builder.trunc(value, _VECTOR.element), WIDTH)


def _define_operator(function: Any, instruction: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        is_operand = right == _WORDS or isinstance(right, types.Integer)
        return _WORDS if left == _WORDS and is_operand else None

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return instruction(builder, values[0], _as_words(builder, values[1]))

    type_callable(function)(lambda _: typer)
    lower_builtin(function, _WORDS, types.Any)(lower)


_define_operator(operator.add, ir.IRBuilder.add)
_define_operator(operator.mul, ir.IRBuilder.mul)
_define_operator(operator.xor, ir.IRBuilder.xor)
_define_operator(operator.and_, ir.IRBuilder.and_)
_define_operator(operator.rshift, ir.IRBuilder.lshr)


def _emit_select(_: Any, builder: Any, __: Any, values: Any) -> Any:
    left, right, below, *rest = (_as_words(builder, value) for value in values)
    otherwise = rest[0] if rest else ir.Constant(below.type, None)
    return builder.select(builder.icmp_unsigned("<", left, right), below, otherwise)


def _type_where_below(_: Any, left: Any, right: Any, below: Any, otherwise: Any) -> Any:
    return _WORDS(_WORDS, right, below, otherwise), _emit_select


def _type_kept_below(_: Any, left: Any, right: Any, lanes: Any) -> Any:
    return LANES_TYPE(_WORDS, right, LANES_TYPE), _emit_select


def _type_load(_: Any, field: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(pointer_to(context, builder, field, values[0], _VECTOR), align=4)

    fields = [types.NestedArray(element, (WIDTH,)) for element in (types.int32, types.uint32)]
    return (_WORDS(field), emit) if field in fields else None


def _load(field: npt.NDArray[np.integer]) -> Words:
    return field.astype(np.uint32)


def _where_below(left: Words, right: Words | int, below: Words | int, otherwise: Words) -> Words:
    return np.where(left < right, below, otherwise).astype(np.uint32)


def _kept_below(left: Words, right: Words, lanes: Lanes) -> Lanes:
    return np.where(left < right, lanes, 0.0)


#: Read a `LaneWords` or `LaneIndices` field.
load_words = _load
#: `below` in the lanes where left < right, and `otherwise` in the rest.
where_below = _where_below
#: The floats in the lanes where left < right, and 0 in the rest.
kept_below = _kept_below
if JIT_ENABLED:
    load_words = cast(Any, intrinsic(_type_load))
    where_below = cast(Any, intrinsic(_type_where_below))
    kept_below = cast(Any, intrinsic(_type_kept_below))
