"""The journal: fixed-size records of what happened, which outputs consume in chunks."""

import numpy as np
import numpy.typing as npt

from simpact.engine.kernel import kernel
from simpact.engine.records import Index, Record, Table, columns
from simpact.engine.structs import Struct
from simpact.errors import SimulationError

_OVERFLOW = "one event logged more than the journal had room for, which is a fault in simpact"


class Entry(Record):
    """What the last four fields hold depends on the kind."""

    time: float
    kind: Index
    first: Index
    second: Index
    value: float
    extra: float


class Journal(Struct):
    entries: Table[Entry]
    length: int
    #: By kind: whether any output needs such entries.
    wanted: npt.NDArray[np.bool_]


@kernel
def append(journal: Journal, time: float, kind: int, first: int, second: int) -> Entry:
    """Add an entry, and return it so that the caller can fill in its values.

    An unwanted entry is overwritten by the next one.
    """
    if journal.length >= len(journal.entries):
        raise SimulationError(_OVERFLOW)
    entry = journal.entries[journal.length]
    entry.time = time
    entry.kind = kind
    entry.first = first
    entry.second = second
    entry.value = 0.0
    entry.extra = 0.0
    if journal.wanted[kind]:
        journal.length += 1
    return entry


def append_row(journal: Journal, row: tuple[float, int, int, int, float, float]) -> None:
    """Like `append`, from Python, with all the fields of an `Entry`."""
    columns(journal.entries)[journal.length] = row
    if journal.wanted[row[1]]:
        journal.length += 1
