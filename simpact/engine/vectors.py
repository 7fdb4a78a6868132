"""Helpers that define SIMD vector types for Numba, and emit LLVM IR for their operations."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.core.extending import intrinsic, type_callable
from numba.core.imputils import lower_builtin

from simpact.engine.kernel import JIT_ENABLED, Function


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_LAYOUTS: dict[str, Any] = {}


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        super().__init__(manager, vector_type, _LAYOUTS[vector_type.name])


register_default(_VectorType)(_VectorModel)


def new_type(name: str, layout: Any) -> Any:
    """The Numba type of values that are this LLVM vector."""
    _LAYOUTS[name] = layout
    return _VectorType(name)


def define(function: Any, emit: Callable[..., Any], result: Any, *arguments: Any) -> None:
    """Have a function or operator of one or two vectors compiled as `emit(builder, *vectors)`."""

    def typer(first: Any, second: Any = None) -> Any:
        return result if (first, second)[: len(arguments)] == arguments else None

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return emit(builder, *values)

    type_callable(function)(lambda _: typer)
    lower_builtin(function, *arguments)(lower)


def compiled_as(
    emit: Callable[..., Any], result: Any, *arguments: Any
) -> Callable[[Function], Function]:
    """Make kernels run `emit` for the decorated function, which is the version without the JIT.

    In a kernel, the arguments are first converted to the types `arguments`.
    """

    def typed(*_: Any) -> Any:
        return result(*arguments), lambda _, builder, __, values: emit(builder, *values)

    typer = (lambda _, first: typed()) if len(arguments) == 1 else lambda _, first, second: typed()

    def decorate(function: Function) -> Function:
        return cast(Function, intrinsic(typer)) if JIT_ENABLED else function

    return decorate


def accessors(vector_type: Any, element: Any) -> tuple[Any, Any]:
    """Functions that read and write a record's field that is laid out like this type of vector."""
    layout = _LAYOUTS[vector_type.name]
    field_type, align = types.NestedArray(element, (layout.count,)), element.bitwidth // 8

    def emit_load(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(
            pointer_to(context, builder, field_type, values[0], layout), align=align
        )

    def emit_store(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[1], pointer_to(context, builder, field_type, values[0], layout), align)
        return context.get_dummy_value()

    def load(_: Any, field: Any) -> Any:
        return (vector_type(field), emit_load) if field == field_type else None

    def store(_: Any, field: Any, vector: Any) -> Any:
        return (types.none(field, vector_type), emit_store) if field == field_type else None

    return (intrinsic(load), intrinsic(store)) if JIT_ENABLED else (np.copy, np.copyto)


def shuffle(builder: Any, vector: Any, order: list[int], second: Any = None) -> Any:
    """Emit a shuffle that picks lanes by number. A second vector's lanes follow the first's."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, vector if second is None else second, mask)


def splat(builder: Any, value: Any, width: int) -> Any:
    """Emit a broadcast of a number to every lane. A vector is returned as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(ir.VectorType(value.type, width), None)
    return shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * width)


def call(builder: Any, name: str, *operands: Any) -> Any:
    """Emit a call of an LLVM intrinsic whose result has the type of its first operand."""
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)


def calling(name: str) -> Callable[..., Any]:
    """An emitter for an LLVM intrinsic that is overloaded on the type of vector, such as sqrt."""

    def emit(builder: Any, *operands: Any) -> Any:
        layout = operands[0].type
        return call(
            builder, f"llvm.{name}.v{layout.count}{layout.element.intrinsic_name}", *operands
        )

    return emit


def folding(combine: Callable[..., Any]) -> Callable[..., Any]:
    """An emitter for a reduction, which combines a vector's halves until one number is left."""

    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            low = shuffle(builder, vector, list(range(half)))
            vector = combine(builder, low, shuffle(builder, vector, list(range(half, 2 * half))))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return emit


def pointer_to(context: Any, builder: Any, array_type: Any, array: Any, layout: Any) -> Any:
    """Emit a cast of an array's data pointer to a pointer to a vector."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(data, layout.as_pointer())
