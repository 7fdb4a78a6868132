"""The file: a zip archive of `manifest.json` and `.npy` arrays, with a checksum over them all."""

import contextlib
import hashlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from numpy.lib import format as npy

from simpact.engine.snapshot import Snapshot
from simpact.errors import ConfigError, Problem
from simpact.outputs.drafts import new_draft, replace_with_drafts
from simpact.readers import Source

_MANIFEST = "manifest.json"
_CHECKSUM = "sha256.txt"
_ARRAY = ".npy"


class Contents(NamedTuple):
    """What a checkpoint holds: plain data, and arrays by name."""

    facts: dict[str, Any]
    arrays: Snapshot

    def add(self, prefix: str, arrays: Snapshot) -> None:
        self.arrays.update((f"{prefix}/{name}", array) for name, array in arrays.items())

    def under(self, prefix: str) -> Snapshot:
        """The arrays that were added with this prefix."""
        start = f"{prefix}/"
        return {n.removeprefix(start): a for n, a in self.arrays.items() if n.startswith(start)}


class Inputs:
    """The input files in a checkpoint. Each is stored once, without the folder that it was in."""

    def __init__(self, contents: Contents) -> None:
        self._arrays = contents.arrays
        self._names: list[str] = contents.facts.setdefault("inputs", [])
        self._numbers: dict[Source, int] = {}

    def put(self, source: Source) -> int:
        """Store a file, and return the number by which to `get` it."""
        if source not in self._numbers:
            number = self._numbers[source] = len(self._names)
            is_table = source.name.startswith("data:")
            name = source.name if is_table else PureWindowsPath(source.name).name
            self._names.append(f"{name} ({number})" if name in self._names else name)
            self._arrays[f"inputs/{number}"] = np.frombuffer(source.content, np.uint8)
        return self._numbers[source]

    def get(self, number: int) -> Source:
        content = self._arrays[f"inputs/{number}"].tobytes()
        return Source(self._names[number], content, is_stored=True)


def write(path: Path, contents: Contents, *, overwrite: bool) -> None:
    """Whatever happens, the path is left either as it was or with the whole new file.

    Raises:
        FileExistsError: The path is taken, and is not to be overwritten.
    """
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(path)
    draft, is_needed = new_draft(path), False
    try:
        with draft.open("xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                checksum = hashlib.sha256()
                for name, data in _members(contents):
                    _digest(checksum, name, data)
                    archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)
                archive.writestr(zipfile.ZipInfo(_CHECKSUM), checksum.hexdigest())
            file.flush()
            os.fsync(file.fileno())
        is_needed = overwrite or not _link(draft, path)
    finally:
        if not is_needed:
            with contextlib.suppress(OSError):
                draft.unlink()
    if is_needed:
        replace_with_drafts({path: draft})


def read(path: Path) -> Contents:
    """Raises a `ConfigError` unless the file is exactly as it was written."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise ConfigError([Problem(f"cannot be read: {error.strerror}", str(path))]) from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        expected, checksum = members.pop(_CHECKSUM), hashlib.sha256()
        for name, data in members.items():
            _digest(checksum, name, data)
        if checksum.hexdigest().encode() != expected:
            raise ValueError("its checksum is wrong")
        facts = json.loads(members.pop(_MANIFEST))
        arrays = {name.removesuffix(_ARRAY): _from_npy(data) for name, data in members.items()}
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, KeyError, ValueError):
        raise ConfigError([Problem("is damaged, or is not a checkpoint", str(path))]) from None
    return Contents(facts, arrays)


def _members(contents: Contents) -> Iterator[tuple[str, bytes]]:
    yield _MANIFEST, json.dumps(contents.facts).encode()
    for name, array in contents.arrays.items():
        yield name + _ARRAY, _to_npy(array)


def _to_npy(array: npt.NDArray[Any]) -> bytes:
    """As bytes: numpy would copy records field by field, and leave stray memory between them."""
    header = io.BytesIO()
    facts = {"descr": npy.dtype_to_descr(array.dtype), "fortran_order": False, "shape": array.shape}
    npy.write_array_header_2_0(header, facts)
    return header.getvalue() + array.ravel().view(np.uint8).tobytes()


def _from_npy(data: bytes) -> npt.NDArray[Any]:
    """`frombuffer` refuses Python objects, so no pickle is ever read."""
    file = io.BytesIO(data)
    npy.read_magic(file)
    shape, _, dtype = npy.read_array_header_2_0(file)
    array: npt.NDArray[Any] = np.frombuffer(bytearray(data), dtype, offset=file.tell())
    return array.reshape(shape)


def _digest(checksum: Any, name: str, data: bytes) -> None:
    checksum.update(f"{name} {len(data)}\n".encode())
    checksum.update(data)


def _link(draft: Path, path: Path) -> bool:
    """Take a name, unless another process just has. False on a file system that has no links."""
    try:
        path.hardlink_to(draft)
    except OSError:
        if os.path.lexists(path):
            raise FileExistsError(path) from None
        return False
    return True
