"""Which failures depend on the machine, and so may not happen again.

They are told by their reasons, since nothing else of a failure is stored.
"""

import re

_LOST = re.compile(
    r"\bmemory is running out\b|\bGB of memory\b|\bmachine's memory holds\b|\bmachine can hold\b"
    r"|^\w*MemoryError\b|^its workers? (died|kept dying)\b"
)
_TIMED_OUT = "took more than the timeout of"
_REJECTED = "rejected, since "


def is_lost(reason: str | None) -> bool:
    """Whether a run lacked memory, or its worker died."""
    return reason is not None and not reason.startswith(_REJECTED) and bool(_LOST.search(reason))


def depends_on_machine(reason: str | None) -> bool:
    return is_lost(reason) or _TIMED_OUT in (reason or "")


def timed_out(seconds: float) -> str:
    return f"{_TIMED_OUT} {seconds:g} s"


def out_of_memory(error: MemoryError) -> str:
    return f"MemoryError: {str(error) or 'out of memory'}"


def worker_died(times: int, status: int | None) -> str:
    return f"its worker died {times} times, last with status {status}"


def workers_kept_dying() -> str:
    return "its workers kept dying"


def rejected(reason: str) -> str:
    """The reason of a lost run that the user has given up, so that it is not tried again."""
    return _REJECTED + reason
