"""The two places where a run's logs can be kept: files, and memory."""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, cast

import numpy as np
import numpy.typing as npt

from simpact.engine.forking import delaying_forks
from simpact.engine.journal import Entry
from simpact.engine.records import Table, columns
from simpact.outputs.cyan.logs import LAYOUTS, Log
from simpact.outputs.folder import OutputFolder
from simpact.outputs.logs.columns import FileColumns, JournalColumns
from simpact.outputs.logs.files import LogFiles
from simpact.outputs.logs.writer import LogWriter
from simpact.population.person import Person

if TYPE_CHECKING:
    from pandas import DataFrame


class LogsOnDisk:
    """Streams the logs to a folder."""

    def __init__(self, files: LogFiles, folder: OutputFolder) -> None:
        self._files = files
        self._folder = folder
        self._writer = LogWriter(files, folder.open)

    def consume(self, entries: Table[Entry], people: Table[Person]) -> None:
        self._writer.consume(entries, people)

    def finish(self, people: Table[Person]) -> None:
        self._writer.finish(people)

    @property
    def paths(self) -> dict[str, str]:
        """The first file of each log that has one, by its key."""
        return {
            LAYOUTS[log].key: str(paths[0])
            for log in self._files.first
            if (paths := self._paths_of(log))
        }

    def table_source(self, log: Log) -> Callable[[], "DataFrame"]:
        return partial(_read, log, self._paths_of(log))

    def column_source(self) -> FileColumns:
        logs = self._files.first.keys() - {Log.PERIODIC}
        return FileColumns({log: self._paths_of(log)[0] for log in logs})

    def _paths_of(self, log: Log) -> list[Path]:
        started = (name for name in self._files.names(log) if name in self._writer.streams)
        return [self._folder.path_of(name) for name in started]


class LogsInMemory:
    """Keeps the journal, and passes it through the logs' own text when a table is asked for."""

    def __init__(self, files: LogFiles) -> None:
        self._files = files
        self._chunks: list[npt.NDArray[np.void]] = [np.zeros(0, Entry.dtype)]
        self._people: npt.NDArray[np.void] = np.zeros(0, Person.dtype)

    def consume(self, entries: Table[Entry], people: Table[Person]) -> None:
        self._chunks.append(_copy(entries))

    def finish(self, people: Table[Person]) -> None:
        if self._files.first:
            self._people = columns(people)

    @property
    def paths(self) -> dict[str, str]:
        return {}

    def table_source(self, log: Log) -> Callable[[], "DataFrame"]:
        return partial(self._table, log)

    def column_source(self) -> JournalColumns:
        return JournalColumns(self._files.first.keys() - {Log.PERIODIC}, self._chunks, self._people)

    def _table(self, log: Log) -> "DataFrame":
        writer = LogWriter(self._files.only(log), lambda _: BytesIO())
        people = cast(Table[Person], self._people.view(np.recarray))
        for chunk in self._chunks:
            writer.consume(cast(Table[Entry], chunk.view(np.recarray)), people)
        writer.finish(people)
        for stream in writer.streams.values():
            stream.seek(0)
        return _read(log, list(writer.streams.values()))


def _copy(table: Table[Any]) -> npt.NDArray[np.void]:
    # As bytes, because numpy would copy the records field by field.
    return columns(table).view(np.uint8).copy().view(columns(table).dtype)


def _read(log: Log, parts: list[Path] | list[BinaryIO]) -> "DataFrame":
    with delaying_forks():
        from simpact.outputs.logs.tables import read_log

    return read_log(log, parts)
