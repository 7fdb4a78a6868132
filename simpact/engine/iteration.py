"""`for` loops over linked lists, in kernels. Numba's generators would allocate."""

from collections.abc import Callable, Iterator
from typing import Any

from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.core.extending import intrinsic
from numba.core.imputils import RefType, iternext_impl, lower_builtin

from simpact.engine.kernel import JIT_ENABLED
from simpact.engine.records import NONE

First = Callable[[Any, int], int]
Follow = Callable[[Any, int], tuple[tuple[int, int], int]]

_ITEM = types.UniTuple(types.int64, 2)


def linked_list(first: First, follow: Follow) -> Callable[[Any, int], Iterator[tuple[int, int]]]:
    """A function of (owner, key) that iterates over one of a struct's lists.

    Args:
        first: A kernel of (owner, key) that gives the list's first position, or NONE.
        follow: A kernel of (owner, position) that gives the pair of integers to yield, and the
            next position or NONE.
    """

    def plain(owner: Any, key: int) -> Iterator[tuple[int, int]]:
        position = first(owner, key)
        while position != NONE:
            item, position = follow(owner, position)
            yield item

    def compiled(_: Any, owner: Any, key: Any) -> Any:
        cursor_type = _CursorType(owner, follow)

        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            start, start_type = _call(context, builder, first, owner, values)
            cursor = cgutils.create_struct_proxy(cursor_type)(context, builder)
            cursor.owner = values[0]
            position = context.cast(builder, start, start_type, types.int64)
            cursor.position = cgutils.alloca_once_value(builder, position)
            return cursor._getvalue()

        return cursor_type(owner, types.int64), emit

    return intrinsic(compiled) if JIT_ENABLED else plain


class _CursorType(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, owner: Any, follow: Follow) -> None:
        self.owner, self.follow = owner, follow
        super().__init__(f"cursor({owner}, {follow.__qualname__})", _ITEM)


class _CursorModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, cursor: _CursorType) -> None:
        members = [("owner", cursor.owner), ("position", types.EphemeralPointer(types.int64))]
        super().__init__(manager, cursor, members)


def _call(context: Any, builder: Any, kernel: Any, owner: Any, values: Any) -> tuple[Any, Any]:
    """Emit a call of a kernel with a struct and an integer; return its result and that type."""
    function = kernel._numba_type_
    signature = function.get_call_type(context.typing_context, (owner, types.int64), {})
    return context.get_function(function, signature)(builder, values), signature.return_type


def _emit_next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    (cursor_type,) = signature.args
    cursor = cgutils.create_struct_proxy(cursor_type)(context, builder, value=values[0])
    position = builder.load(cursor.position)
    has_more = builder.icmp_signed("!=", position, position.type(NONE))
    result.set_valid(has_more)
    with builder.if_then(has_more):
        arguments = (cursor.owner, position)
        step, step_type = _call(context, builder, cursor_type.follow, cursor_type.owner, arguments)
        step = context.cast(builder, step, step_type, types.Tuple([_ITEM, types.int64]))
        item, following = cgutils.unpack_tuple(builder, step)
        builder.store(following, cursor.position)
        result.yield_(item)


register_default(_CursorType)(_CursorModel)
lower_builtin("iternext", _CursorType)(iternext_impl(RefType.UNTRACKED)(_emit_next))
