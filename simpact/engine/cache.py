"""Compiled code on disk.

Numba's own cache misses edits to a function in another file, and races when processes start
together. Here an entry is named by a hash of every source file that its kernel can reach, is built
under a lock, is written atomically, and carries a checksum.

What a kernel can reach follows from the imports. Hooks do not change that, since their reactions
are called by address and never compiled into a caller. A module that imports others by their names
at run time could depend on anything, so a kernel that reaches one is named by the whole package.

The folder is SIMPACT_CACHE_DIR, or else the user's cache folder. If that cannot be written, what it
holds is still used, and new entries go to a private temporary folder. Whoever adds an entry removes
those that have long been unused.
"""

import contextlib
import functools
import getpass
import hashlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from simpact.engine import forking

Built = TypeVar("Built")

#: Called just before code is compiled, so that a front end can explain the wait.
on_compile: ContextVar[Callable[[], None]] = ContextVar("on_compile", default=lambda: None)

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(rb"^from (simpact[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_MODULE_IMPORT = re.compile(rb"^import (simpact\.[\w.]+)", re.MULTILINE)
_IMPORT_BY_NAME = re.compile(rb"\bimport_module\(")
_CHECKSUM_SIZE = hashlib.sha256().digest_size
#: An entry, its lock, or a draft of it. The folder may also hold a user's own files.
_OWN_FILE = re.compile(r"simpact\.[\w.]+-[0-9a-f]{32}(\.lock|\.\w+\.draft)?")

_DAY = 24 * 3600
_LONGEST_UNUSED = 30 * _DAY
_MOST_BYTES = 256 * 2**20

_started = time.time()


def load_or_build(
    function: Callable[..., Any],
    variant: str,
    *,
    build: Callable[[], Built],
    encode: Callable[[Built], bytes],
    decode: Callable[[bytes], Built],
) -> Built:
    """Return the stored code of one variant of a function, building it if there is none."""
    is_own = function.__module__.startswith("simpact.")
    if not (sources := is_own and _sources_digest(function.__module__)):
        return build()
    identity = (sys.version, sources, variant)
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    name = f"{function.__module__}.{function.__name__}-{digest}"
    if data := _find(name):
        return decode(data)

    on_compile.get()()
    with _locked(name):
        if data := _find(name):
            return decode(data)
        built = build()
        _store(name, encode(built))
        return built


class _SourceChangedError(Exception):
    """The code that this process has imported may not be what the file now holds."""


@functools.cache
def _source(module: str) -> bytes | None:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    for candidate in (path.with_suffix(".py"), path / "__init__.py"):
        if candidate.is_file():
            source = candidate.read_bytes()
            if _started < candidate.stat().st_mtime <= time.time():
                raise _SourceChangedError
            return source
    return None


@functools.cache
def _sources_digest(module: str) -> str | None:
    """None if simpact was upgraded or edited under this process, whose code then has no name."""
    try:
        sources = _reachable_sources(module)
    except _SourceChangedError:
        return None
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


def _reachable_sources(module: str) -> dict[str, bytes]:
    """A module, and all the package's modules that it imports, however indirectly."""
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name in sources or (source := _source(name)) is None:
            continue
        if _IMPORT_BY_NAME.search(source):
            return _all_sources()
        sources[name] = source
        pending += (module.decode() for module in _MODULE_IMPORT.findall(source))
        for package, members in _IMPORT.findall(source):
            pending.append(package.decode())
            pending += (
                f"{package.decode()}.{member.decode()}"
                for member in re.findall(rb"\b_?[a-z]\w*", members)
            )
    return sources


def _all_sources() -> dict[str, bytes]:
    paths = (path.relative_to(_PACKAGE).with_suffix("") for path in _PACKAGE.rglob("*.py"))
    names = (".".join(("simpact", *path.parts)) for path in paths)
    return {name: _source(name) or b"" for name in names}


def _folders() -> Iterator[Path]:
    yield Path(os.environ.get("SIMPACT_CACHE_DIR") or platformdirs.user_cache_dir("simpact"))
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    with contextlib.suppress(OSError):
        fallback = Path(tempfile.gettempdir()) / f"simpact-cache-{user}"
        fallback.mkdir(mode=0o700, exist_ok=True)
        # The entries are code: never run what another user could have put there.
        status = fallback.lstat()
        if os.name == "nt" or (status.st_uid == user and not status.st_mode & 0o077):
            yield fallback


@functools.cache
def _lock_class() -> Callable[[Path], contextlib.AbstractContextManager[Any]]:
    from filelock import FileLock

    forking.wait_first()
    return FileLock


@contextlib.contextmanager
def _locked(name: str) -> Iterator[None]:
    """Lock an entry in the first folder that can be written, if there is one."""
    with contextlib.ExitStack() as stack:
        for folder in _folders():
            with contextlib.suppress(OSError, NotImplementedError):
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(_lock_class()(folder / f"{name}.lock"))
                break
        yield


def _find(name: str) -> bytes | None:
    """The content of an entry, or None if it is absent or damaged in every folder."""
    for path in (folder / name for folder in _folders()):
        try:
            stored = path.read_bytes()
        except OSError:
            continue
        checksum, data = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if hashlib.sha256(data).digest() == checksum:
            with contextlib.suppress(OSError):
                if path.stat().st_mtime < time.time() - _DAY:
                    os.utime(path)
            return data
    return None


def _store(name: str, data: bytes) -> None:
    """Store an entry in the first folder with room; a run does not fail for want of a cache."""
    for folder in _folders():
        _prune(folder)
        draft = folder / f"{name}.{os.urandom(4).hex()}.draft"
        try:
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            return


def _prune(folder: Path) -> None:
    """Remove what has long been unused, and then the least recently used past a total size."""
    files = []
    for path in folder.glob("simpact.*"):
        with contextlib.suppress(OSError):
            if _OWN_FILE.fullmatch(path.name):
                status = path.stat()
                files.append((status.st_mtime, status.st_size, path))
    total = 0
    for used, size, path in sorted(files, reverse=True):
        total += size
        if used < time.time() - _LONGEST_UNUSED or (size and total > _MOST_BYTES):
            with contextlib.suppress(OSError):
                path.unlink()
