"""Drafts and temporary folders, which a process that is killed cannot remove.

Each has its machine and its process in its name. So a later process can tell that it is abandoned
without a lock, which some cluster disks lack.
"""

import contextlib
import functools
import os
import re
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from simpact.errors import SimpactError

_OWNED = re.compile(
    r"(.+\.)?simpact-(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,10})-[0-9a-f]{8}(\.partial)?"
    # The first release named no owner.
    r"|.+\.simpact\.[0-9a-f]{8}\.partial"
)
#: A process on another machine cannot be looked up, so its work must have rested for this long.
_SECONDS_UNTIL_ABANDONED = 7 * 24 * 3600

_folders_in_use: set[Path] = set()


def owned_name() -> str:
    """A new name, or part of one, that stands for this process."""
    return f"simpact-{_this_machine()}-{os.getpid()}-{os.urandom(4).hex()}"


def remove_abandoned(folder: Path, names: Iterable[str] | None = None) -> None:
    """Remove what ended processes have left in a folder. Give its `names` if they are at hand."""
    with contextlib.suppress(OSError):
        for name in os.listdir(folder) if names is None else names:  # noqa: PTH208 (faster)
            if "simpact" in name and (owner := _OWNED.fullmatch(name)):
                _remove_if_abandoned(folder / name, owner["machine"], owner["process"])


def remove_abandoned_temporary_folders() -> None:
    import tempfile

    with contextlib.suppress(OSError):
        remove_abandoned(Path(tempfile.gettempdir()))


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """A private folder. If the process is killed, the next one that needs a folder removes it."""
    import tempfile

    _tidy_once()
    try:
        folder = Path(tempfile.gettempdir(), owned_name())
        folder.mkdir(mode=0o700)
    except OSError as error:
        raise no_temporary_room(error) from error
    _folders_in_use.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _folders_in_use.discard(folder)


def remove_own_temporary_folders() -> None:
    """For a process that is about to end without unwinding."""
    for folder in list(_folders_in_use):
        shutil.rmtree(folder, ignore_errors=True)


def no_temporary_room(error: OSError) -> SimpactError:
    return SimpactError(
        f"cannot write to the folder for temporary files: {error.strerror}. "
        "Make room there, or set TMPDIR to another"
    )


@functools.cache
def _tidy_once() -> None:
    remove_abandoned_temporary_folders()


@functools.cache
def _this_machine() -> str:
    """Containers may share a host name and a disk, and still not see each other's processes."""
    import socket

    identity = socket.gethostname()
    with contextlib.suppress(OSError):
        identity += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(os.fsencode(identity)):08x}"


def _remove_if_abandoned(path: Path, machine: str | None, process: str | None) -> None:
    with contextlib.suppress(OSError):
        if process and machine == _this_machine():
            if _is_running(int(process)):
                return
        elif time.time() - _last_change(path) < _SECONDS_UNTIL_ABANDONED:
            return
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _last_change(path: Path) -> float:
    members = path.iterdir() if path.is_dir() else ()
    return max(each.lstat().st_mtime for each in (path, *members))


def _is_running(process: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except (psutil.NoSuchProcess, OverflowError):
        return False
    except psutil.AccessDenied:
        return True
