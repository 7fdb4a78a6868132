"""The `kernel` decorator, which holds every Numba option.

A kernel can be called from Python and from other kernels. It differs from `numba.njit` in four
ways:

- Numba optimises a function again in each of its callers, so its compile time grows with the depth
  of the calls. Here a called kernel is only translated, and the whole is optimised once.
- Arguments are positional, and small integers and enum members are widened to int64, so that a
  kernel is translated once.
- Reference counting is off. A kernel cannot create or return an array unless it is declared with
  `allocates=True`, and only Python or another such kernel may then call it.
- What Python calls is kept on disk (see `simpact.engine.cache`).

With NUMBA_DISABLE_JIT=1, kernels run as plain Python.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import compiler, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate

from simpact.engine import cache
from simpact.engine.forking import delaying_forks
from simpact.engine.linking import Fragment
from simpact.engine.structs import Struct

Function = TypeVar("Function", bound=Callable[..., Any])
ArgumentTypes = tuple[Any, ...]

JIT_ENABLED = not numba.config.DISABLE_JIT


def _widen(argument_type: Any) -> Any:
    plain = types.unliteral(argument_type)
    is_small_integer = isinstance(plain, types.Integer) and plain.bitwidth < 64
    return types.int64 if is_small_integer or isinstance(plain, types.IntEnumMember) else plain


def _fingerprint(argument: Any) -> Any:
    """Something that settles an argument's Numba type, and is quicker to find."""
    if isinstance(argument, Struct):
        return type(argument)
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.num
    if isinstance(argument, float) or (isinstance(argument, int) and abs(argument) < 2**63):
        return type(argument)
    return getattr(argument, "_numba_type_", None) or numba.typeof(argument)


class _Kernel:
    """A Python function, and its machine code for each set of argument types."""

    def __init__(self, function: Callable[..., Any], allocates: bool, inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            "_nrt": allocates,
            "forceinline": inline,
        }
        self._entry_points: dict[ArgumentTypes, Any] = {}
        self._addresses: dict[ArgumentTypes, tuple[int, Any]] = {}
        self._by_fingerprint: dict[tuple[Any, ...], Any] = {}
        self._fragments: dict[ArgumentTypes, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        fingerprint = tuple(map(_fingerprint, arguments))
        if (compiled := self._by_fingerprint.get(fingerprint)) is None:
            argument_types = tuple(_widen(numba.typeof(argument)) for argument in arguments)
            self._prepare_entry_point(argument_types)
            compiled = self._by_fingerprint[fingerprint] = self._entry_points[argument_types]
        return compiled.entry_point(*arguments)

    def machine_code(self, argument_types: ArgumentTypes) -> tuple[int, Any]:
        """The address at which other compiled code can call this, and the type that it returns."""
        if argument_types not in self._addresses:
            self._prepare_entry_point(argument_types)
            compiled = self._entry_points[argument_types]
            with delaying_forks(), global_compiler_lock:
                address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            self._addresses[argument_types] = address, compiled.signature.return_type
        return self._addresses[argument_types]

    def _prepare_entry_point(self, argument_types: ArgumentTypes) -> None:
        with delaying_forks(), global_compiler_lock:
            if argument_types in self._entry_points:
                return
            context = cpu_target.target_context
            if self._options["_nrt"]:
                rtsys.initialize(context)
            machine = (numba.__version__, context.codegen().magic_tuple(), numba.config.BOUNDSCHECK)
            self._entry_points[argument_types] = cache.load_or_build(
                self.py_func,
                repr((machine, argument_types)),
                build=lambda: self._compile(argument_types, None),
                encode=lambda result: serialize.dumps(result._reduce()),
                decode=lambda data: compiler.CompileResult._rebuild(
                    context, *serialize.pickle.loads(data)
                ),
            )

    def _compile(self, argument_types: ArgumentTypes, fragment: Fragment | None) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, self._options)
        flags.no_compile = flags.no_cpython_wrapper = fragment is not None
        return compiler.compile_extra(
            cpu_target.typing_context,
            cpu_target.target_context,
            self.py_func,
            argument_types,
            return_type=None,
            flags=flags,
            locals={},
            library=fragment,
        )

    def _fragment(self, argument_types: ArgumentTypes) -> Any:
        if argument_types not in self._fragments:
            library = Fragment(cpu_target.target_context.codegen(), self.py_func.__qualname__)
            self._fragments[argument_types] = self._compile(argument_types, library)
        return self._fragments[argument_types]

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What Numba sees when compiled code names this kernel."""

        def signature_for(_: Any, arguments: ArgumentTypes, keywords: dict[str, Any]) -> Any:
            if keywords:
                return None
            return self._fragment(tuple(map(_widen, arguments))).signature

        def emit_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            callee = self._fragment(tuple(signature.args))
            context.add_linking_libs([callee.library])
            return context.call_internal(builder, callee.fndesc, signature, values)

        lower_builtin(self, types.VarArg(types.Any))(emit_call)
        members = {"key": self, "generic": signature_for}
        return types.Function(type(self.py_func.__name__, (AbstractTemplate,), members))

    def __repr__(self) -> str:
        return f"<kernel {self.py_func.__module__}.{self.py_func.__qualname__}>"


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = False, inline: bool = False) -> Callable[[Function], Function]: ...
def kernel(
    function: Function | None = None, /, *, allocates: bool = False, inline: bool = False
) -> Function | Callable[[Function], Function]:
    """Compile a function when it is first needed. `inline` forces it into its callers."""

    def decorate(function: Function) -> Function:
        if JIT_ENABLED:
            return cast(Function, _Kernel(function, allocates, inline))
        # Machine code wraps integers and overflows to infinity in silence.
        return np.errstate(all="ignore")(function)

    return decorate if function is None else decorate(function)
