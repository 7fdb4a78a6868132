"""Compiled writing of rows whose cells are whole numbers, dates or words from a list."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.engine.kernel import kernel
from simpact.engine.records import Index, Record, Table, columns, new_table
from simpact.engine.structs import Struct
from simpact.outputs.numbers import put_integer
from simpact.outputs.text import NEWLINE, Text, has_room, put_character, take

Integers = npt.NDArray[np.int64]

_ZERO, _HYPHEN = b"0-"


class Style(IntEnum):
    NUMBER = 0
    #: The number yyyymmdd.
    DATE = 1
    #: A position in the column's words.
    WORD = 2


class Cells(NamedTuple):
    """A column, and the text that stands before each of its cells."""

    before: str
    values: npt.NDArray[np.integer]
    style: Style = Style.NUMBER
    words: Sequence[str] = ()


class _Column(Record):
    style: Style
    #: The index of the fixed text, or phrase, before each cell. The column's words have the next
    #: indices.
    phrase: Index


class _Rows(Struct):
    layout: Table[_Column]
    count: int
    #: Column after column.
    cells: Integers
    #: Phrase n is characters[edges[n] : edges[n + 1]].
    characters: npt.NDArray[np.uint8]
    edges: Integers


@kernel
def _put_phrase(text: Text, rows: _Rows, phrase: int) -> None:
    for place in range(rows.edges[phrase], rows.edges[phrase + 1]):
        put_character(text, rows.characters[place])


@kernel
def _put_date(text: Text, date: int) -> None:
    for power in (10**7, 10**6, 10**5, 10**4, 1000, 100, 10, 1):
        put_character(text, _ZERO + date // power % 10)
        if power == 10**4 or power == 100:
            put_character(text, _HYPHEN)


@kernel
def _put_rows(text: Text, rows: _Rows, row: int) -> int:
    """Put rows from this one on while there is room, and return the next."""
    while row < rows.count and has_room(text):
        for index in range(len(rows.layout)):
            column, value = rows.layout[index], rows.cells[index * rows.count + row]
            _put_phrase(text, rows, column.phrase)
            if column.style == Style.NUMBER:
                put_integer(text, value)
            elif column.style == Style.DATE:
                _put_date(text, value)
            else:
                _put_phrase(text, rows, column.phrase + 1 + value)
        put_character(text, NEWLINE)
        row += 1
    return row


def format_rows(text: Text, table: Sequence[Cells]) -> Iterator[bytes]:
    """The lines of a table, many at a time."""
    layout = new_table(_Column, len(table))
    phrases: list[bytes] = []
    for index, column in enumerate(table):
        columns(layout)[index] = (column.style, len(phrases))
        phrases += (phrase.encode() for phrase in (column.before, *column.words))
    rows = _Rows(
        layout=layout,
        count=len(table[0].values),
        cells=np.concatenate([column.values for column in table], dtype=np.int64),
        characters=np.frombuffer(b"".join(phrases), np.uint8),
        edges=np.cumsum([0, *map(len, phrases)]),
    )
    row = 0
    while row < rows.count:
        row = _put_rows(text, rows, row)
        yield bytes(take(text))
