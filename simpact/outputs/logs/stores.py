"""The two places where a run's logs can be kept: files, and memory."""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from simpact.engine.forking import delaying_forks
from simpact.engine.journal import Entry
from simpact.engine.records import Records, Table, copied, table_of
from simpact.outputs.cyan.logs import ROW_FORMATS, LogName
from simpact.outputs.folder import OutputFolder
from simpact.outputs.logs.catalogue import LOGS
from simpact.outputs.logs.columns import FileColumns, JournalColumns
from simpact.outputs.logs.files import LogFiles
from simpact.outputs.logs.writer import LogWriter
from simpact.population.person import Person
from simpact.population.tables import PersonTables

if TYPE_CHECKING:
    from pandas import DataFrame


class LogsOnDisk:
    """Streams the logs to a folder."""

    def __init__(self, files: LogFiles, folder: OutputFolder) -> None:
        self._files = files
        self._folder = folder
        self._writer = LogWriter(files, folder.open)

    def consume(self, entries: Table[Entry], people: PersonTables) -> None:
        self._writer.consume(entries, people)

    def finish(self, people: PersonTables) -> None:
        self._writer.finish(people)

    @property
    def paths(self) -> dict[str, str]:
        """The first file of each log that has one, by its key."""
        return {
            LOGS[log].key: str(paths[0])
            for log in self._files.first
            if (paths := self._paths_of(log))
        }

    def table_source(self, log: str) -> Callable[[], "DataFrame"]:
        return partial(_read, log, self._paths_of(log))

    def column_source(self) -> FileColumns:
        logs = self._files.first.keys() - {LogName.PERIODIC}
        return FileColumns({log: self._paths_of(log)[0] for log in logs})

    def _paths_of(self, log: str) -> list[Path]:
        started = (name for name in self._files.names(log) if name in self._writer.streams)
        return [self._folder.path_of(name) for name in started]


class LogsInMemory:
    """Keeps the journal. A table in one of Cyan's formats is made by way of that text."""

    def __init__(self, files: LogFiles) -> None:
        self._files = files
        self._chunks: list[Records] = [np.zeros(0, Entry.dtype)]
        self._people = PersonTables(np.zeros(0, Person.dtype), {})

    def consume(self, entries: Table[Entry], people: PersonTables) -> None:
        self._chunks.append(copied(entries))

    def finish(self, people: PersonTables) -> None:
        if self._files.first:
            self._people = people

    @property
    def paths(self) -> dict[str, str]:
        return {}

    def table_source(self, log: str) -> Callable[[], "DataFrame"]:
        return partial(self._table, log)

    def column_source(self) -> JournalColumns:
        return JournalColumns(
            self._files.first.keys() - {LogName.PERIODIC}, self._chunks, self._people
        )

    def _table(self, log: str) -> "DataFrame":
        if log not in ROW_FORMATS:
            with delaying_forks():
                from simpact.outputs.logs.tables import table_from

            return table_from(log, self.column_source())
        writer = LogWriter(self._files.only(log), lambda _: BytesIO())
        for chunk in self._chunks:
            writer.consume(table_of(chunk), self._people)
        writer.finish(self._people)
        for stream in writer.streams.values():
            stream.seek(0)
        return _read(log, list(writer.streams.values()))


def _read(log: str, parts: list[Path] | list[BinaryIO]) -> "DataFrame":
    with delaying_forks():
        from simpact.outputs.logs.tables import read_log

    return read_log(log, parts)
