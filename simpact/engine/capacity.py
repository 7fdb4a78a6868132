"""How much memory this process can still get."""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simpact.engine.forking import delaying_forks

_SMALL_RUN_BYTES = 2**24
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
#: For each version of Linux's control groups: its folder, and its names for the limit, the use,
#: and the part of the use that is only a cache of files.
_ACCOUNTS = {
    "": ("", "memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": (
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def free_memory() -> float:
    """In bytes: the least that the machine, a container or cluster job, and `ulimit -v` leave."""
    with delaying_forks():
        import psutil

    rooms: list[float] = [psutil.virtual_memory().available, *_rooms_in_control_groups()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        rooms.append(limit - process.memory_info().vms if limit > 0 else math.inf)
    return max(min(rooms), 0)


def used_memory() -> int:
    """In bytes, by this process."""
    with delaying_forks():
        import psutil

    return int(psutil.Process().memory_info().rss)


@functools.cache
def keep_freed_memory() -> None:
    """Let a small run reuse the last one's memory, which saves a page fault for every page.

    glibc keeps freed memory up to twice the size of the largest block that has been freed.
    """
    np.empty(_SMALL_RUN_BYTES, np.uint8)


def _rooms_in_control_groups() -> Iterator[int]:
    try:
        memberships = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controller, group in memberships:
        if controller not in _ACCOUNTS:
            continue
        top, limit, use, caches = _ACCOUNTS[controller]
        for path in (Path(group), *Path(group).parents):
            folder = _GROUPS / top / str(path).lstrip("/")
            # A group without a limit has no such file, or the word "max" in it.
            with contextlib.suppress(OSError, ValueError):
                room = int((folder / limit).read_text()) - int((folder / use).read_text())
                sizes = map(str.split, (folder / "memory.stat").read_text().splitlines())
                yield room + sum(int(size) for name, size in sizes if name in caches)
