"""A struct, with all that hangs from it, as numbers and arrays by name.

A name is a path of fields, such as ``markets.0.pairs.graph.links``. A struct that several others
share appears once, under the first path that leads to it.
"""

from collections.abc import Collection, Iterator, Mapping
from enum import IntEnum
from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.engine.records import Record, aligned, aligned_zeros
from simpact.engine.structs import Struct

#: Each number is an array without dimensions.
Snapshot = dict[str, npt.NDArray[Any]]
#: Fields to leave out: a kind of struct, and the name of one of its fields.
Omitted = Collection[tuple[type[Struct], str]]
#: By the name of an enum, the number that stands for each member's name.
Codes = Mapping[str, Mapping[str, int]]


def take(root: Struct, omitted: Omitted) -> Snapshot:
    """The arrays are the structs' own, so they are valid only until those change."""
    return {path: np.asarray(getattr(struct, name)) for path, struct, name in _walk(root, omitted)}


def restore(
    root: Struct,
    omitted: Omitted,
    snapshot: Mapping[str, npt.NDArray[Any]],
    codes: Codes | None = None,
) -> None:
    """Give structs that are linked like the snapshot's own a copy of its values.

    A number or array that the snapshot lacks stays as it is, and a field that its records lack
    gets its default.

    Args:
        codes: What `codes_in` gave when the snapshot was taken, if they may have changed since.

    Raises:
        ValueError: The snapshot has something for which there is no place, and that would be lost.
    """
    places = {path: (struct, name) for path, struct, name in _walk(root, omitted)}
    for path, saved in snapshot.items():
        if path not in places:
            raise ValueError(f"the model has no place for its {path}")
        struct, name = places[path]
        present = getattr(struct, name)
        _check_fit(path, saved, np.asarray(present))
        if not isinstance(present, np.ndarray):
            setattr(struct, name, saved[()])
            continue
        layout = struct.layout_of(name)
        copy = copy_as(saved, present.dtype, layout.defaults if layout else 0)
        for field, kind in _coded_fields(layout).items():
            if codes and field in (saved.dtype.names or ()):
                present_codes = {member.name: member.value for member in kind}
                copy[field] = recoded(copy[field], codes[kind.__name__], present_codes)
        setattr(struct, name, copy.view(type(present)))


def codes_in(root: Struct, omitted: Omitted) -> dict[str, dict[str, int]]:
    """For each enum in the records, the number that stands for each member's name."""
    layouts = (struct.layout_of(name) for _, struct, name in _walk(root, omitted))
    kinds = (kind for layout in layouts for kind in _coded_fields(layout).values())
    return {kind.__name__: {member.name: member.value for member in kind} for kind in kinds}


def recoded(
    values: npt.NDArray[Any], old: Mapping[str, int], new: Mapping[str, int]
) -> npt.NDArray[Any]:
    """Numbers that stood for names, as the numbers that stand for those names now."""
    if old == new:
        return values
    name_of = {code: name for name, code in old.items()}
    used, positions = np.unique(values, return_inverse=True)
    names = [name_of.get(code, str(code)) for code in used.tolist()]
    if unknown := [name for name in names if name not in new]:
        raise ValueError(f"the model does not know its {', '.join(unknown)}")
    return np.array([new[name] for name in names], values.dtype)[positions]


def copy_as(array: npt.NDArray[Any], dtype: np.dtype[Any], defaults: Any) -> npt.NDArray[Any]:
    """An aligned copy with another dtype. Fields go by name; the others come from `defaults`."""
    if array.dtype == dtype:
        return aligned(np.ascontiguousarray(array), len(array))
    copy = aligned_zeros(len(array), dtype)
    copy[:] = defaults if dtype.names else array
    for name in array.dtype.names or ():
        copy[name] = array[name]
    return copy


def layout_of(snapshot: Snapshot) -> frozenset[tuple[str, str]]:
    """The name and type of each value and field, whatever their lengths, order and padding."""
    layout = set()
    for path, array in snapshot.items():
        if array.dtype.names is None:
            layout.add((path, array.dtype.name + "[]" * array.ndim))
        for name in array.dtype.names or ():
            kind = array.dtype[name]
            layout.add((f"{path}.{name}", f"{kind.base.name}{kind.shape}"))
    return frozenset(layout)


def check_range(name: str, values: Any, lowest: Any, highest: Any) -> None:
    """Raise a `ValueError` unless some restored indices are within these limits."""
    if not np.all((lowest <= values) & (values <= highest)):
        raise ValueError(f"{name} is out of range")


def _walk(root: Struct, omitted: Omitted) -> Iterator[tuple[str, Struct, str]]:
    """Yield the path, the owner and the name of each number and array."""
    seen, waiting = {id(root)}, [("", root)]
    for prefix, struct in waiting:
        for name in struct.field_names():
            if (type(struct), name) in omitted:
                continue
            value = getattr(struct, name)
            if isinstance(value, Struct):
                children = {name: value}
            elif isinstance(value, list):
                children = {f"{name}.{place}": child for place, child in enumerate(value)}
            else:
                yield prefix + name, struct, name
                continue
            for path, child in children.items():
                if id(child) not in seen:
                    seen.add(id(child))
                    waiting.append((f"{prefix}{path}.", child))


def _coded_fields(layout: type[Record] | None) -> dict[str, type[IntEnum]]:
    fields = layout.__annotations__.items() if layout else ()
    return {
        name: kind for name, kind in fields if isinstance(kind, type) and issubclass(kind, IntEnum)
    }


def _check_fit(path: str, saved: npt.NDArray[Any], present: npt.NDArray[Any]) -> None:
    if saved.dtype == present.dtype and saved.ndim == present.ndim:
        return
    if saved.dtype.names and present.dtype.names:
        for name in saved.dtype.names:
            if name not in present.dtype.names:
                raise ValueError(f"the model has no place for its {path}.{name}")
            _check_fit(f"{path}.{name}", saved[name], present[name])
    elif saved.shape[1:] != present.shape[1:] or saved.ndim != present.ndim:
        raise ValueError(f"its {path} has another shape than the model's")
    elif not np.can_cast(saved.dtype, present.dtype, "safe"):
        raise ValueError(f"its {path} has another type than the model's")
