"""The compiled loop that writes many rows of a log in one of Simpact Cyan's formats."""

import numpy as np
import numpy.typing as npt

from simpact.engine.journal import Entry
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import Floats, Indices, Table
from simpact.engine.structs import Struct
from simpact.outputs.cyan import rows
from simpact.outputs.cyan.fields import end_row
from simpact.outputs.cyan.logs import RowFormat
from simpact.outputs.text import Phrase, Text, has_room
from simpact.population.person import Person

#: People are fetched from memory this many rows before they are needed.
_ROWS_AHEAD = 8


class Batch(Struct):
    text: Text
    entries: Table[Entry]
    people: Table[Person]
    #: By kind of entry: its word in the event log or the viral load log, with a comma.
    words: Table[Phrase]
    #: The entries or the people that make the next rows of a log.
    order: Indices
    #: By person, for the person log.
    hsv2_times: Floats
    hsv2_infectors: Indices


@kernel
def select(batch: Batch, makes_row: npt.NDArray[np.bool_], start: int, stop: int) -> int:
    """List in `order` those in a range of the entries that make a row; return how many they are."""
    entries, order, count = batch.entries, batch.order, 0
    for position in range(start, stop):
        order[np.uint64(count)] = position
        count += int(makes_row[np.uint64(entries[position].kind)])
    return count


@kernel
def put_rows(batch: Batch, row_format: int, start: int, stop: int) -> int:
    """Put the rows for a range of `order`; return how far there was room."""
    text, entries, people, order = batch.text, batch.entries, batch.people, batch.order
    words = batch.words
    for row in range(start, stop):
        if not has_room(text):
            return row
        position, upcoming = order[row], order[min(row + _ROWS_AHEAD, stop - 1)]
        if row_format == RowFormat.PERSON:
            prefetch(people, upcoming)
            hsv2_time, hsv2_infector = batch.hsv2_times[position], batch.hsv2_infectors[position]
            rows.put_person(text, position, people[position], hsv2_time, hsv2_infector)
        else:
            prefetch(people, entries[upcoming].first)
            prefetch(people, entries[upcoming].second)
            _put_entry(text, row_format, entries[position], people, words)
        end_row(text)
    return stop


@kernel(inline=True)
def _put_entry(
    text: Text, row_format: int, entry: Entry, people: Table[Person], words: Table[Phrase]
) -> None:
    if row_format == RowFormat.EVENT:
        rows.put_event(text, entry, words[entry.kind].label, people)
    elif row_format == RowFormat.RELATION:
        rows.put_relation(text, entry, people)
    elif row_format == RowFormat.TREATMENT:
        rows.put_treatment(text, entry, people)
    elif row_format == RowFormat.VIRAL_LOAD:
        rows.put_viral_load(text, entry, words[entry.kind].label)
    elif row_format == RowFormat.LOCATION:
        rows.put_location(text, entry)
    else:
        rows.put_periodic(text, entry)
