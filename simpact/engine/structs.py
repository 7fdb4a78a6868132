"""Objects whose named fields Python and kernels share.

    class Queue(Struct):
        size: int
        times: Floats

    queue = Queue(times=np.zeros(100))

A kernel receives a struct as one pointer, whatever it holds. It can read every field and assign to
the numbers. Only Python can replace an array, a nested struct or a list of structs.

A field is a number (`float`, `int`, `bool`, a numpy scalar type or an `IntEnum`), a one-dimensional
`npt.NDArray[...]`, a `Table[...]`, another struct, or a `list[...]` of structs. Numbers that are
not given start at zero, and arrays start empty. `Annotated[Kind, SomeStruct]` is that struct,
which type checkers take for a `Kind`.
"""

import ctypes
import inspect
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, get_args, get_origin

import numba
import numpy as np
import numpy.typing as npt
from llvmlite import ir
from numba.core import types
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.pythonapi import NativeValue, unbox
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from simpact.engine.records import Record, Table, dtype_of

_ADDRESS = np.dtype(np.uintp)
#: An array is stored as the address of its data, then its length.
_SPAN = np.dtype((np.uintp, 2))


class _StructType(types.Type):  # type: ignore[misc]
    """Numba's view of a struct: a pointer to memory with these (type, offset) fields."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())

    def __hash__(self) -> int:
        return hash(self.name)


@dataclass(frozen=True)
class _Field:
    """A descriptor for one field."""

    name: str
    numba_type: Any
    storage: np.dtype[Any]

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct._memory[self.name] = value


class _Number(_Field):
    """It lives in the struct's shared memory, and stays a numpy scalar, as in a kernel."""

    def __get__(self, struct: "Struct | None", owner: type) -> Any:
        return self if struct is None else struct._memory[self.name]


class _Integer(_Field):
    def __get__(self, struct: "Struct | None", owner: type) -> Any:
        return self if struct is None else int(struct._memory[self.name])


class _Flag(_Field):
    def __get__(self, struct: "Struct | None", owner: type) -> Any:
        return self if struct is None else bool(struct._memory[self.name])


class _Reference(_Field):
    """An object of its own. The shared memory holds its address.

    There is no `__get__`, so Python finds the object itself in the struct's `__dict__`.
    """

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct._memory[self.name] = self._address_of(value, self.numba_type)
        struct.__dict__[self.name] = value

    def _address_of(self, value: "Struct", expected: _StructType) -> int:
        if value._numba_type_ is not expected:
            raise TypeError(f"{self.name} needs a {expected}")
        return value._address


@dataclass(frozen=True)
class _Nested(_Reference):
    kind: "type[Struct]"


class _List(_Reference):
    def __set__(self, struct: "Struct", value: Any) -> None:
        addresses = np.array([self._address_of(v, self.numba_type.dtype) for v in value], _ADDRESS)
        struct._memory[self.name] = (addresses.ctypes.data, len(addresses))
        struct.__dict__.update({self.name: value, f"{self.name} addresses": addresses})


@dataclass(frozen=True)
class _Array(_Reference):
    empty: npt.NDArray[Any]
    layout: type[Record] | None

    def __set__(self, struct: "Struct", value: Any) -> None:
        if value is struct.__dict__[self.name]:
            return
        array = np.asarray(value)
        # Comparing two record dtypes is slow, and they are nearly always the same object.
        fits = array.dtype is self.empty.dtype or array.dtype == self.empty.dtype
        if not fits or array.ndim != 1 or not array.flags.c_contiguous:
            raise TypeError(f"{self.name} needs a contiguous 1D array of {self.empty.dtype}")
        struct._memory[self.name] = (array.ctypes.data if len(array) else 0, len(array))
        struct.__dict__[self.name] = value


def _field(name: str, annotation: Any) -> _Field:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated and isinstance(arguments[1], type):
        return _field(name, arguments[1])
    if origin is list:
        return _List(name, types.Array(_field(name, arguments[0]).numba_type, 1, "C"), _SPAN)
    empty: npt.NDArray[Any]
    if origin is Table:
        empty = np.zeros(0, arguments[0].dtype).view(np.recarray)
    elif origin is np.ndarray:
        empty = np.zeros(0, get_args(arguments[1])[0])
    elif getattr(origin, "__name__", "") == "NDArray":  # a type alias from numpy 2.5 on
        empty = np.zeros(0, arguments[0])
    elif isinstance(annotation, type) and issubclass(annotation, Struct):
        return _Nested(name, annotation._numba_type_, _ADDRESS, annotation)
    else:
        storage = dtype_of(annotation)
        number = {"i": _Integer, "b": _Flag}.get(storage.kind, _Number)
        return number(name, numba.from_dtype(storage), storage)
    array_type = types.Array(numba.from_dtype(empty.dtype), 1, "C")
    return _Array(name, array_type, _SPAN, empty, arguments[0] if origin is Table else None)


class Struct:
    """The base of shared objects. Subclasses declare their fields as annotations."""

    _fields: ClassVar[dict[str, _Field]]
    _empty_arrays: ClassVar[dict[str, npt.NDArray[Any]]]
    _required: ClassVar[frozenset[str]]
    _layout: ClassVar[np.dtype[np.void]]
    _numba_type_: ClassVar[_StructType]

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls, eval_str=True)
        cls._fields = {name: _field(name, kind) for name, kind in annotations.items()}
        fields = cls._fields.values()
        cls._empty_arrays = {f.name: f.empty for f in fields if isinstance(f, _Array)}
        cls._required = frozenset(f.name for f in fields if type(f) in (_Nested, _List))
        cls._layout = np.dtype([(f.name, f.storage) for f in fields], align=True)
        places: Any = cls._layout.fields
        cls._numba_type_ = _StructType(
            f"{cls.__module__}.{cls.__qualname__}",
            {name: (field.numba_type, places[name][1]) for name, field in cls._fields.items()},
        )
        for name, field in cls._fields.items():
            setattr(cls, name, field)

    def __init__(self, **values: Any) -> None:
        if not self._fields.keys() >= values.keys():
            unknown = sorted(values.keys() - self._fields.keys())
            raise TypeError(f"{type(self).__name__} has no fields {unknown}")
        if not values.keys() >= self._required:
            missing = min(self._required - values.keys())
            raise TypeError(f"{type(self).__name__} needs a value for {missing}")
        memory = bytearray(self._layout.itemsize + 1)  # Even one without fields has an address.
        self._memory = np.ndarray(1, self._layout, memory)[0]
        self._address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        self.__dict__.update(self._empty_arrays)
        fields = self._fields
        for name, value in values.items():
            fields[name].__set__(self, value)

    @classmethod
    def field_names(cls) -> list[str]:
        return list(cls._fields)

    @classmethod
    def layout_of(cls, name: str) -> type[Record] | None:
        """The kind of record in a field, if that is a table."""
        field = cls._fields[name]
        return field.layout if isinstance(field, _Array) else None

    @classmethod
    def struct_in(cls, name: str) -> "type[Struct]":
        """The class of a field that is a nested struct."""
        field = cls._fields[name]
        assert isinstance(field, _Nested)
        return field.kind

    def __reduce__(self) -> Any:
        # The default would copy the addresses of this struct's arrays, not those of their copies.
        return _rebuild, (type(self), {name: getattr(self, name) for name in self._fields})


def struct_type(name: str, module: str, fields: dict[str, Any]) -> type[Struct]:
    """A class of struct whose fields are only known at run time."""
    return type(name, (Struct,), {"__annotations__": fields, "__module__": module})


def _rebuild(kind: type[Struct], values: dict[str, Any]) -> Struct:
    return kind(**values)


register_default(_StructType)(models.OpaqueModel)


class _StructAttributes(AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


def _pointer(builder: Any, struct: Any, offset: int, pointee: Any) -> Any:
    place = builder.gep(struct, [ir.Constant(ir.IntType(64), offset)], inbounds=True)
    return builder.bitcast(place, pointee.as_pointer())


def _emit_get(context: Any, builder: Any, kind: _StructType, struct: Any, name: str) -> Any:
    field_type, offset = kind.fields[name]
    if not isinstance(field_type, types.Array):
        pointer = _pointer(builder, struct, offset, context.get_data_type(field_type))
        return context.unpack_value(builder, field_type, pointer)
    element = context.get_data_type(field_type.dtype)
    element_size = context.get_constant(types.intp, context.get_abi_sizeof(element))
    length = _pointer(builder, struct, offset + _ADDRESS.itemsize, element_size.type)
    array = context.make_array(field_type)(context, builder)
    context.populate_array(
        array,
        data=builder.load(_pointer(builder, struct, offset, element.as_pointer())),
        shape=[builder.load(length)],
        strides=[element_size],
        itemsize=element_size,
        meminfo=None,
    )
    return array._getvalue()


def _emit_set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, value_type = signature.args
    field_type, offset = kind.fields[name]
    if isinstance(field_type, types.Array | _StructType):
        raise TypeError(f"only Python can replace {kind}.{name}")
    pointer = _pointer(builder, values[0], offset, context.get_data_type(field_type))
    value = context.cast(builder, values[1], value_type, field_type)
    context.pack_value(builder, field_type, value, pointer)


def _emit_unbox(_: _StructType, struct: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(struct, "_address")
    pointer = boxing.pyapi.long_as_voidptr(address)
    boxing.pyapi.decref(address)
    return NativeValue(pointer)


infer_getattr(_StructAttributes)
lower_getattr_generic(_StructType)(_emit_get)
lower_setattr_generic(_StructType)(_emit_set)
unbox(_StructType)(_emit_unbox)
