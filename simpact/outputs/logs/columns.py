"""Single columns of the logs as arrays, from the files or straight from the journal.

Both give the logs' own names, IDs and rounding, so that no result depends on which one was used.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt

from simpact.engine.records import Records, joined
from simpact.errors import SimpactError
from simpact.outputs.cyan.logs import LogName
from simpact.outputs.logs.catalogue import LOGS, WORDS, makes_row
from simpact.population.tables import PersonTables
from simpact.processes.logs import FIRST_ID, TIME, Column, EntryKind, LogRows
from simpact.processes.registry import ENTRY_CODES, code_of

Values = npt.NDArray[Any]

#: The logs round every real number to this many decimals.
DECIMALS = 10

_BLOCK_BYTES = 1 << 22


class ColumnSource(Protocol):
    """The logs of one run. It must be picklable."""

    @property
    def logs(self) -> Collection[str]:
        """Those that were switched on."""

    def read(self, log: str, names: Sequence[str]) -> list[Values]:
        """Columns of any log but the event log. People may come in any order."""

    def occurrences(self, kind: EntryKind) -> tuple[Values, Values]:
        """The time, and the first person's ID, of each event of one kind."""


class FileColumns:
    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = dict(paths)

    @property
    def logs(self) -> Collection[str]:
        return self._paths.keys()

    def read(self, log: str, names: Sequence[str]) -> list[Values]:
        import pandas as pd

        path = self._paths[log]
        types = {name: LOGS[log].types[name] for name in names}
        try:
            _check_ending(path)
            table = pd.read_csv(path, usecols=names, dtype=types, skipinitialspace=True)
        except (OSError, ValueError) as error:
            raise SimpactError(f"cannot read {path}: {error}") from error
        if table.isna().any(axis=None):
            raise SimpactError(f"cannot read {path}: some of its values are missing")
        return [table[name].to_numpy() for name in names]

    def occurrences(self, kind: EntryKind) -> tuple[Values, Values]:
        """The event log can be larger than the memory, so it is searched a block at a time."""
        path = self._paths[LogName.EVENTS]
        pattern = re.compile(b"," + re.escape(WORDS[kind].encode()) + rb",[^,]*,(-?\d+),")
        times, people = [], []
        try:
            _check_ending(path)
            for block in _blocks_of_lines(path):
                for match in pattern.finditer(block):
                    line_start = block.rfind(b"\n", 0, match.start()) + 1
                    times.append(float(block[line_start : match.start()]))
                    people.append(int(match[1]))
        except (OSError, ValueError) as error:
            raise SimpactError(f"cannot read {path}: {error}") from error
        return np.array(times, np.float64), np.array(people, np.int64)


def _blocks_of_lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block + file.readline()


def _check_ending(path: Path) -> None:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        if file.read() not in (b"", b"\n"):
            raise ValueError("its last line is cut short")


class JournalColumns:
    def __init__(
        self, logs: Collection[str], chunks: Sequence[Records], people: PersonTables
    ) -> None:
        self.logs = frozenset(logs)
        self._chunks = chunks
        self._people = people

    def read(self, log: str, names: Sequence[str]) -> list[Values]:
        rows = self._rows(makes_row(log))
        return [_as_logged(LOGS[log].columns[name], rows) for name in names]

    def occurrences(self, kind: EntryKind) -> tuple[Values, Values]:
        rows = self._rows(np.arange(len(ENTRY_CODES)) == code_of(kind))
        return _as_logged(TIME, rows), _as_logged(FIRST_ID, rows)

    def _rows(self, is_wanted: npt.NDArray[np.bool_]) -> LogRows:
        chunks = self._chunks if is_wanted.any() else ()
        parts = (chunk.compress(is_wanted.take(chunk["kind"])) for chunk in chunks)
        return LogRows(joined(parts, self._chunks[0].dtype), self._people, code_of)


def _as_logged(column: Column, rows: LogRows) -> Values:
    values = column.of(rows)
    if column.type is str:
        return np.array(column.words, object)[values.astype(np.int64)]
    return rounded(values) if column.type is float else values.astype(np.int64)


def rounded(values: Values) -> Values:
    """The numbers that the logs' text stands for."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * 10.0**DECIMALS
        whole = np.rint(scaled)
        # The product was rounded too, which matters if that put it on a half, or if it is huge.
        is_doubtful = (np.abs(scaled - whole) == 0.5) | (np.abs(scaled) >= 2.0**52)
    result: Values = whole / 10.0**DECIMALS
    doubtful = np.flatnonzero(is_doubtful & np.isfinite(values))
    result[doubtful] = [round(value, DECIMALS) for value in values[doubtful].tolist()]
    return result
