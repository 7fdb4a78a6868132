"""Turns chunks of the journal into the text of the logs, as they come."""

from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from simpact.engine.journal import Entry
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import Indices, Table, columns, enlarged
from simpact.engine.structs import Struct
from simpact.events.logged import Logged
from simpact.outputs.cyan import rows
from simpact.outputs.cyan.fields import end_row
from simpact.outputs.cyan.logs import LAYOUTS, Log
from simpact.outputs.logs.files import LogFiles
from simpact.outputs.text import Text, has_room, new_text, take
from simpact.population.person import Person

#: By log and kind of entry: whether such an entry makes a row.
_MAKES_ROW = np.array([[kind in LAYOUTS[log].kinds for kind in Logged] for log in Log])
#: People are fetched from memory this many rows before they are needed.
_ROWS_AHEAD = 8


class _Batch(Struct):
    text: Text
    entries: Table[Entry]
    people: Table[Person]
    #: The entries or the people that make the next rows of a log.
    order: Indices


@kernel
def _select(batch: _Batch, log: int, start: int, stop: int) -> int:
    """List those in a range of the entries that make a row, and return how many they are."""
    entries, order, makes_row, count = batch.entries, batch.order, _MAKES_ROW[log], 0
    for position in range(start, stop):
        order[np.uint64(count)] = position
        count += int(makes_row[np.uint64(entries[position].kind)])
    return count


@kernel
def _put_rows(batch: _Batch, log: int, start: int, stop: int) -> int:
    """Put the rows for a range of `order`; return how far there was room."""
    text, entries, people, order = batch.text, batch.entries, batch.people, batch.order
    for row in range(start, stop):
        if not has_room(text):
            return row
        position, upcoming = order[row], order[min(row + _ROWS_AHEAD, stop - 1)]
        if log == Log.PERSONS:
            prefetch(people, upcoming)
            rows.put_person(text, position, people[position])
        else:
            prefetch(people, entries[upcoming].first)
            prefetch(people, entries[upcoming].second)
            _put_entry(text, log, entries[position], people)
        end_row(text)
    return stop


@kernel(inline=True)
def _put_entry(text: Text, log: int, entry: Entry, people: Table[Person]) -> None:
    if log == Log.EVENTS:
        rows.put_event(text, entry, people)
    elif log == Log.RELATIONS or log == Log.CASUAL_RELATIONS:
        rows.put_relation(text, entry, people)
    elif log == Log.TREATMENTS:
        rows.put_treatment(text, entry, people)
    elif log == Log.VIRAL_LOADS:
        rows.put_viral_load(text, entry)
    elif log == Log.LOCATIONS:
        rows.put_location(text, entry)
    elif log == Log.PREP:
        rows.put_prep(text, entry, people)
    elif log == Log.CIRCUMCISIONS:
        rows.put_circumcision(text, entry, people)
    elif log == Log.MTCT:
        rows.put_mtct(text, entry)
    elif log == Log.EXPOSURES:
        rows.put_exposure(text, entry, people)
    else:
        rows.put_periodic(text, entry)


class LogWriter:
    """Writes the logs that are switched on. `open_file` gives the stream for a file name."""

    def __init__(self, files: LogFiles, open_file: Callable[[str], BinaryIO]) -> None:
        #: The files that have been started, by name.
        self.streams: dict[str, BinaryIO] = {}
        self._open_file = open_file
        self._current = dict(files.first)
        self._later_periodic = list(files.later_periodic)
        self._batch = _Batch(text=new_text())
        for log, name in files.first.items():
            self._direct(log, name)

    def consume(self, entries: Table[Entry], people: Table[Person]) -> None:
        """Write the rows that a chunk of the journal makes."""
        self._batch.entries, self._batch.people = entries, people
        self._batch.order = enlarged(self._batch.order, len(entries))
        for log in self._current:
            if log is Log.PERIODIC:
                self._write_periodic(entries)
            elif log is not Log.PERSONS:
                self._write(log, 0, len(entries))

    def finish(self, people: Table[Person]) -> None:
        """Write the person log: living men, living women, then the dead in order of death."""
        if Log.PERSONS not in self._current:
            return
        death_time, is_woman = columns(people)["death_time"], columns(people)["is_woman"]
        is_alive = death_time == np.inf
        dead = np.flatnonzero(~is_alive)
        groups = (
            np.flatnonzero(is_alive & ~is_woman),
            np.flatnonzero(is_alive & is_woman),
            dead[np.argsort(death_time[dead], kind="stable")],
        )
        self._batch.people, self._batch.order = people, np.concatenate(groups, dtype=np.int32)
        self._write_rows(Log.PERSONS, len(people))

    def _direct(self, log: Log, name: str) -> None:
        """Send a log's next rows to this file."""
        self._current[log] = name
        if name and name not in self.streams:
            self.streams[name] = self._open_file(name)
            self.streams[name].write(LAYOUTS[log].header)

    def _write_periodic(self, entries: Table[Entry]) -> None:
        start = 0
        if self._later_periodic:
            interventions = np.flatnonzero(columns(entries)["kind"] == Logged.INTERVENTION)
            for position in interventions.tolist():
                self._write(Log.PERIODIC, start, position)
                self._direct(Log.PERIODIC, self._later_periodic.pop(0))
                start = position
        self._write(Log.PERIODIC, start, len(entries))

    def _write(self, log: Log, start: int, stop: int) -> None:
        """Write the rows that a range of the entries makes."""
        self._write_rows(log, _select(self._batch, log.value, start, stop))

    def _write_rows(self, log: Log, count: int) -> None:
        name, done = self._current[log], 0
        while name and done < count:
            done = _put_rows(self._batch, log.value, done, count)
            self.streams[name].write(take(self._batch.text))
