"""Single columns of the logs as arrays, from the files or straight from the journal.

Both give the logs' own names, IDs and rounding, so that no result depends on which one was used.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt

from simpact.errors import SimpactError
from simpact.events.logged import Logged
from simpact.outputs.cyan.logs import EVENT_WORDS, INFECTED_AT_BIRTH, LAYOUTS, Log

Column = npt.NDArray[Any]
Records = npt.NDArray[np.void]

#: The logs round every real number to this many decimals.
DECIMALS = 10

_BLOCK_BYTES = 1 << 22


class ColumnSource(Protocol):
    """The logs of one run. It must be picklable."""

    @property
    def logs(self) -> Collection[Log]:
        """Those that were switched on."""

    def read(self, log: Log, names: Sequence[str]) -> list[Column]:
        """Columns of any log but the event log. People may come in any order."""

    def occurrences(self, kind: Logged) -> tuple[Column, Column]:
        """The time, and the first person's ID, of each event of one kind."""


class FileColumns:
    def __init__(self, paths: Mapping[Log, Path]) -> None:
        self._paths = dict(paths)

    @property
    def logs(self) -> Collection[Log]:
        return self._paths.keys()

    def read(self, log: Log, names: Sequence[str]) -> list[Column]:
        import pandas as pd

        path = self._paths[log]
        types = {name: LAYOUTS[log].columns[name] for name in names}
        try:
            _check_ending(path)
            table = pd.read_csv(path, usecols=names, dtype=types, skipinitialspace=True)
        except (OSError, ValueError) as error:
            raise SimpactError(f"cannot read {path}: {error}") from error
        if table.isna().any(axis=None):
            raise SimpactError(f"cannot read {path}: some of its values are missing")
        return [table[name].to_numpy() for name in names]

    def occurrences(self, kind: Logged) -> tuple[Column, Column]:
        """The event log can be larger than the memory, so it is searched a block at a time."""
        path = self._paths[Log.EVENTS]
        pattern = re.compile(b"," + re.escape(EVENT_WORDS[kind].encode()) + rb",[^,]*,(-?\d+),")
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


def _field(name: str) -> Callable[[Records], Column]:
    return lambda records: records[name]


def _id(name: str) -> Callable[[Records], Column]:
    return lambda records: np.where(records[name] < 0, -1, records[name] + 1)


def _end_unless(still_open: Logged) -> Callable[[Records], Column]:
    return lambda entries: np.where(entries["kind"] == still_open, np.inf, entries["time"])


def _infection_type(people: Records) -> Column:
    # This loads Numba, which reading logs and directing a study do without.
    from simpact.population.person import Route

    route = np.where(people["route"] == Route.BIRTH, INFECTED_AT_BIRTH, people["infector"] >= 0)
    return np.where(people["infection_time"] < np.inf, route, -1)


def _episode_columns(still_open: Logged) -> dict[str, Callable[[Records], Column]]:
    return {"ID": _id("first"), "TStart": _field("value"), "TEnd": _end_unless(still_open)}


def _relation_columns(still_open: Logged) -> dict[str, Callable[[Records], Column]]:
    return {
        "ID1": _id("first"),
        "ID2": _id("second"),
        "FormTime": _field("value"),
        "DisTime": _end_unless(still_open),
    }


#: The columns that are analysed, each as `simpact.outputs.cyan.rows` writes it.
FROM_RECORDS: dict[Log, dict[str, Callable[[Records], Column]]] = {
    Log.PERSONS: {
        "ID": lambda people: np.arange(1, len(people) + 1),
        "Gender": _field("is_woman"),
        "TOB": _field("birth_time"),
        "TOD": _field("death_time"),
        "TODebut": _field("debut_time"),
        "InfectTime": _field("infection_time"),
        "InfectOrigID": _id("infector"),
        "InfectType": _infection_type,
        "XCoord": _field("x"),
        "YCoord": _field("y"),
        "AIDSDeath": lambda people: np.where(
            people["death_time"] < np.inf, people["died_of_aids"], -1
        ),
        "HSV2InfectTime": _field("hsv2_infection_time"),
    },
    Log.RELATIONS: _relation_columns(Logged.RELATIONSHIP_STILL_OPEN),
    Log.CASUAL_RELATIONS: _relation_columns(Logged.CASUAL_STILL_OPEN),
    Log.TREATMENTS: _episode_columns(Logged.ART_STILL_OPEN),
    Log.PREP: _episode_columns(Logged.PREP_STILL_OPEN),
    Log.CIRCUMCISIONS: {"Time": _field("time"), "ID": _id("first")},
    Log.VIRAL_LOADS: {"Time": _field("time"), "ID": _id("first"), "Log10VL": _field("extra")},
}


class JournalColumns:
    def __init__(self, logs: Collection[Log], chunks: Sequence[Records], people: Records) -> None:
        self.logs = frozenset(logs)
        self._chunks = chunks
        self._people = people

    def read(self, log: Log, names: Sequence[str]) -> list[Column]:
        records = self._people if log is Log.PERSONS else self._entries(LAYOUTS[log].kinds)
        return [
            _as_logged(FROM_RECORDS[log][name](records), LAYOUTS[log].columns[name])
            for name in names
        ]

    def occurrences(self, kind: Logged) -> tuple[Column, Column]:
        entries = self._entries({kind})
        return _as_logged(entries["time"], float), _as_logged(_id("first")(entries), int)

    def _entries(self, kinds: Collection[Logged]) -> Records:
        is_wanted = np.array([kind in kinds for kind in Logged])
        parts = [chunk.compress(is_wanted.take(chunk["kind"])) for chunk in self._chunks]
        # As bytes, because numpy would copy the records field by field.
        return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def _as_logged(values: Column, kind: type) -> Column:
    return values.round(DECIMALS) if kind is float else values.astype(np.int64)
