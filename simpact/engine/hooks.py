"""Hooks: places at which compiled code calls kernels that it was not compiled with.

A hook holds the addresses of its reactions. So a caller's machine code does not depend on them, a
reaction is compiled only when it is first connected, and a hook without any costs one comparison.

    notify(hook, state, who)                # calls each reaction(state, owner, who)
    total = adjust(hook, state, total, who) # total = reaction(state, owner, total, who), in turn

`owner` is the struct that a reaction was connected with. An error in a reaction reaches the caller.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import numpy.typing as npt
from numba.core import cgutils, types
from numba.core.extending import intrinsic

from simpact.engine.kernel import JIT_ENABLED
from simpact.engine.structs import Struct

Reaction = Callable[..., Any]


class Hook(Struct):
    """The base of the structs that `hook_type` makes."""

    #: For each reaction in turn, the address of its machine code and that of its owner.
    addresses: npt.NDArray[np.uintp]


class _Shape(NamedTuple):
    """What a hook's reactions take after the state and their owner, and what they return."""

    arguments: tuple[Any, ...]
    returns: Any


_SHAPES: dict[Any, _Shape] = {}


@functools.cache
def hook_type(subjects: int, *, adjusts: bool = False) -> type[Hook]:
    """The hooks whose reactions take this many integers; with `adjusts`, after a running value."""
    name = f"{'Adjusting' if adjusts else 'Notifying'}Hook{subjects}"
    members = {"__annotations__": Hook.__annotations__, "__module__": __name__}
    kind = cast("type[Hook]", type(name, (Hook,), members))
    arguments = (types.float64,) * adjusts + (types.int64,) * subjects
    _SHAPES[kind._numba_type_] = _Shape(arguments, types.float64 if adjusts else types.none)
    return kind


def prepare(kind: type[Hook], reaction: Reaction, state: type[Struct], owner: type[Struct]) -> int:
    """Compile a reaction for a kind of hook, or load it, and return its address."""
    if not JIT_ENABLED:
        return 0
    shape = _SHAPES[kind._numba_type_]
    argument_types = (state._numba_type_, owner._numba_type_, *shape.arguments)
    if (taken := cast(Any, reaction).py_func.__code__.co_argcount) != len(argument_types):
        raise TypeError(f"{reaction} must take {len(argument_types)} arguments, not {taken}")
    address, returns = cast(Any, reaction).machine_code(argument_types)
    if returns != shape.returns:
        raise TypeError(f"{reaction} must return {shape.returns}, not {returns}")
    return int(address)


def connect(hook: Hook, reactions: Sequence[tuple[Reaction, Struct]], state: type[Struct]) -> None:
    """Make these, each with its owner, the hook's reactions."""
    addresses = [
        (prepare(type(hook), reaction, state, type(owner)), owner._address)
        for reaction, owner in reactions
    ]
    hook.addresses = np.array(addresses, np.uintp).ravel()
    # This also keeps the owners alive.
    vars(hook)["reactions"] = list(reactions)


def _type_run(_: Any, hook: Any, state: Any, *arguments: Any) -> Any:
    shape = _SHAPES[hook]
    if len(arguments) != len(shape.arguments):
        return None

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        hook_value, state_value, packed = values
        given = zip(cgutils.unpack_tuple(builder, packed), arguments, shape.arguments, strict=True)
        passed = [context.cast(builder, *each) for each in given]
        adjusts = shape.returns != types.none
        running = cgutils.alloca_once_value(builder, passed[0]) if adjusts else None
        field_type, _ = hook.fields["addresses"]
        field = context.get_getattr(hook, "addresses")(
            context, builder, hook, hook_value, "addresses"
        )
        addresses = context.make_array(field_type)(context, builder, field)
        argument_types = (state, types.voidptr, *shape.arguments)
        function_type = context.call_conv.get_function_type(shape.returns, argument_types)
        zero, one, two = map(addresses.nitems.type, range(3))
        with cgutils.for_range_slice(builder, zero, addresses.nitems, two) as (position, _):
            code, owner = (
                builder.load(builder.gep(addresses.data, [place]))
                for place in (position, builder.add(position, one))
            )
            if adjusts:
                passed[0] = builder.load(running)
            status, returned = context.call_conv.call_function(
                builder,
                builder.inttoptr(code, function_type.as_pointer()),
                shape.returns,
                argument_types,
                [state_value, builder.inttoptr(owner, cgutils.voidptr_t), *passed],
            )
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
            if adjusts:
                builder.store(returned, running)
        return builder.load(running) if adjusts else context.get_dummy_value()

    return shape.returns(hook, state, types.StarArgTuple.from_types(arguments)), emit


def _plain_notify(hook: Hook, state: Struct, *subjects: int) -> None:
    for reaction, owner in vars(hook).get("reactions", ()):
        reaction(state, owner, *subjects)


def _plain_adjust(hook: Hook, state: Struct, value: float, *subjects: int) -> float:
    for reaction, owner in vars(hook).get("reactions", ()):
        value = reaction(state, owner, value, *subjects)
    return value


notify = cast("Callable[..., None]", intrinsic(_type_run) if JIT_ENABLED else _plain_notify)
adjust = cast("Callable[..., float]", intrinsic(_type_run) if JIT_ENABLED else _plain_adjust)
