"""Logs in any form in which people save them, read cell by cell so that a fault has a line."""

import functools
import itertools
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from simpact.outputs.cyan.logs import EVENT_DETAILS, LogName
from simpact.outputs.logs.catalogue import LOGS, WORDS
from simpact.outputs.logs.columns import Values
from simpact.outputs.resaved import SavedTable
from simpact.outputs.stored_file import StoredFile
from simpact.readers import quote
from simpact.readers.rows import TextRow

#: The columns that hold one of a few codes.
_CODES = {"Gender": range(2), "InfectType": range(-1, 3), "AIDSDeath": range(-1, 2)}
#: Runs write nan in these, which other programs save as an empty cell or NA.
_OPTIONAL = ("FormEag", "FormEagMSM", *EVENT_DETAILS)
_EVENT_TYPES = LOGS[LogName.EVENTS].types
_PERSON = re.compile(r"(?:wo)?man_(\d+)|\(none\)")


def are_codes(name: str, values: Any) -> bool:
    """False if a column of codes has another value."""
    codes = _CODES.get(name)
    return not (codes and len(values)) or bool(values.min() in codes and values.max() in codes)


@functools.lru_cache(256)
def event_word(cell: str) -> str:
    """An event's name or a label, as a run spells it. Simpact Cyan has others, which are kept."""
    plain = unicodedata.normalize("NFKC", cell).strip(" .").lower()
    known = (*WORDS.values(), *EVENT_DETAILS)
    return next((word for word in known if word.lower() == plain), cell)


class _Columns:
    """Grows row by row."""

    def __init__(self, table: SavedTable, types: dict[str, type], *, allows_nan: bool) -> None:
        self._table, self._types, self._allows_nan = table, types, allows_nan
        self._values: list[Any] = [
            [] if kind is str else array("q" if kind is int else "d") for kind in types.values()
        ]

    def add(self, cells: Iterable[str], line: int) -> None:
        table = self._table
        for (name, kind), values, cell in zip(
            self._types.items(), self._values, cells, strict=True
        ):
            if kind is float:
                may_lack = self._allows_nan and (name in _OPTIONAL or cell in ("nan", "-nan"))
                values.append(table.real(cell, name, line, is_optional=may_lack))
            elif kind is int:
                values.append(code := table.whole(cell, name, line))
                if name in _CODES and code not in _CODES[name]:
                    codes = ", ".join(map(str, _CODES[name]))
                    table.file.refuse(f"{name} is {code}, but must be one of {codes}", line)
            else:
                values.append(cell)

    def last(self, position: int) -> Any:
        return self._values[position][-1]

    def finish(self) -> dict[str, Values]:
        self._table.file.check_rows(len(self._values[0]))
        return {
            name: np.array(values, object if kind is str else None)
            for (name, kind), values in zip(self._types.items(), self._values, strict=True)
        }


def read_columns(
    log: str, file: StoredFile, names: Sequence[str] | None = None
) -> dict[str, Values]:
    """Some columns of any log but the event log, with a value in every cell; or else all."""
    types = LOGS[log].types
    table = SavedTable(file, types)
    wanted = list(names or types)
    # Earlier versions of Simpact Cyan lack the last columns of some logs.
    if not names and table.headings == [name.lower() for name in wanted[: len(table.headings)]]:
        wanted = wanted[: len(table.headings)] or wanted
    positions = table.positions(wanted)
    columns = _Columns(table, {name: types[name] for name in wanted}, allows_nan=not names)
    for row in table.body():
        columns.add((row.cells[position] for position in positions), row.line)
    return columns.finish()


def read_events(file: StoredFile) -> dict[str, Values]:
    """The columns of the table of events, in order of time."""
    table = SavedTable(file, None)
    columns = _Columns(table, _EVENT_TYPES | dict.fromkeys(EVENT_DETAILS, float), allows_nan=True)
    for cells, line in _event_cells(table):
        time, word, *others = cells
        columns.add((time, event_word(word), *others), line)
        if not math.isfinite(columns.last(0)):
            file.refuse(f"expected the time of an event, not {quote(time)}", line)
        for position, name in enumerate(_EVENT_TYPES):
            if name in ("p1name", "p2name"):
                person = _PERSON.fullmatch(cells[position])
                if not person or (person[1] or "-1") != str(columns.last(position + 1)):
                    found = f"{quote(cells[position])} and {quote(cells[position + 1])}"
                    file.refuse(f"expected a person's name and their ID, not {found}", line)
    events = columns.finish()
    order = np.argsort(events["eventtime"], kind="stable")
    return {name: values[order] for name, values in events.items()}


def _event_cells(table: SavedTable) -> Iterator[tuple[list[str], int]]:
    """Each event's cells in the order of the table's columns, and its line.

    A run writes no header, and rows that differ in length. So the first event is found by the name
    of its person. The columns are in a run's order, unless a header gives the table's own names.
    """
    rows, headings = table.rows(), list[str]()
    for first in rows:
        people = [place for place, cell in enumerate(first.cells) if _PERSON.fullmatch(cell)]
        # A row with several fractions is an event, however damaged.
        if people or sum(bool(re.search(r"\d[.,]\d", cell)) for cell in first.cells) > 1:
            break
        headings = [cell.lower() for cell in first.cells]
    else:
        if table.file.rows == 0:
            return
        table.file.refuse("holds no events: expected lines such as 0.5,debut,man_1,1,0,...")
    names = [name.lower() for name in _EVENT_TYPES]
    if set(names) <= set(headings):
        positions = [headings.index(name) for name in names]
    else:
        start = max(people[0] - names.index("p1name"), 0) if len(people) > 1 else 0
        positions = list(range(start, start + len(names)))
    named = {
        name: headings.index(name.lower()) for name in EVENT_DETAILS if name.lower() in headings
    }
    for row in itertools.chain([first], rows):
        if len(row.cells) <= max(positions):
            message = f"expected {max(positions) + 1} cells or more, but found {len(row.cells)}"
            table.file.refuse(f"{message}: some are missing", row.line)
        details = _details(row, named, max(positions) + 1)
        yield [*(row.cells[position] for position in positions), *details], row.line


def _details(row: TextRow, named: dict[str, int], start: int) -> list[str]:
    """From columns of their own, or from the labels and values that follow the people."""
    if named:
        cells = {name: row.cells[at] for name, at in named.items() if at < len(row.cells)}
    else:
        rest = row.cells[start:]
        cells = {event_word(label): value for label, value in itertools.pairwise(rest) if label}
    return [cells.get(name, "") for name in EVENT_DETAILS]
