"""Tables of numbers, as spreadsheets, R and pandas save them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError, Problem
from simpact.readers.layout import Layout, find_layout
from simpact.readers.limits import FAULTS_LISTED, MAX_TABLE_CELLS, MAX_TABLE_ROWS
from simpact.readers.notation import why_no_number
from simpact.readers.rows import UNCLOSED_QUOTE, split_rows
from simpact.readers.text import Source

_CHUNK_CHARACTERS = 2**20
_TEXTS_KEPT = 10_000


@dataclass(frozen=True, eq=False)
class NumberTable:
    """The cells of a table, without its title, comments, empty rows and row names.

    Attributes:
        name: The file's name, for messages.
        header: The names of the columns, or None if it has none.
        header_line: The line of the header.
        titles: The cells of the rows above the header.
        values: A number for each row and column; NaN where the cell holds none.
        empty: Which cells are empty.
        texts: By row and column, the first 10,000 cells that hold something other than a number.
        lines: The line of each row.
        had_row_names: Whether a first column of row names was left out.
        layout: All that was found out about the file.
    """

    name: str
    header: tuple[str, ...] | None
    header_line: int | None
    titles: tuple[tuple[str, ...], ...]
    values: npt.NDArray[np.float64]
    empty: npt.NDArray[np.bool_]
    texts: Mapping[tuple[int, int], str]
    lines: npt.NDArray[np.int64]
    had_row_names: bool
    layout: Layout

    def problem(self, message: str, row: int | None = None) -> Problem:
        """Describe a fault in one row, or in the whole table."""
        return Problem(message, self.name, None if row is None else int(self.lines[row]))

    def numbers(self, *columns: int, empty: float | None = None) -> npt.NDArray[np.float64]:
        """Return some columns, counted from 0, or all of them, as rows of numbers.

        Args:
            columns: The columns wanted; all, if none is given.
            empty: The value of an empty cell. By default, that is an error.

        Raises:
            ConfigError: Naming the cells that are not numbers.
        """
        wanted = list(columns) if columns else slice(None)
        values = self.values[:, wanted]
        if empty is not None and self.empty.any():
            values = np.where(self.empty[:, wanted], empty, values)
        rows, places = np.nonzero(np.isnan(values))
        if not len(rows):
            return values
        problems = [
            self.cell_problem(int(row), columns[place] if columns else int(place))
            for row, place in zip(rows[:FAULTS_LISTED], places, strict=False)
        ]
        if len(rows) > FAULTS_LISTED:
            problems.append(self.problem(f"{len(rows) - FAULTS_LISTED} more cells have no number"))
        raise ConfigError(problems)

    def cell_problem(self, row: int, column: int) -> Problem:
        """Say why a cell has no number."""
        text = "" if self.empty[row, column] else self.texts.get((row, column))
        fault = "expected a number" if text is None else why_no_number(text)
        return self.problem(f"{self.layout.describe(column)}: {fault}", row)


def read_table(
    source: Source,
    *,
    delimiter: str | None = None,
    needs_header: bool = False,
    min_columns: int = 1,
) -> NumberTable:
    """Read a table with at least one row. The arguments are those of `find_layout`.

    Raises:
        ConfigError: If the file is not such a table, or is too large.
    """
    source = source.as_table()
    text = source.text()
    layout = find_layout(
        source, text, delimiter=delimiter, needs_header=needs_header, min_columns=min_columns
    )
    capacity = text.count("\n") + 2 - layout.first_line
    if capacity > MAX_TABLE_ROWS + 1 or (capacity - 1) * layout.width > MAX_TABLE_CELLS:
        limits = f"{MAX_TABLE_ROWS:,} rows and {MAX_TABLE_CELLS:,} cells"
        raise source.error(f"the table is larger than the limit of {limits}")

    body = _Body(source, layout, max(capacity, 0))
    for first_line, chunk in _chunks(text, layout.first_line):
        if not body.add_plain(first_line, chunk):
            body.add_any(first_line, chunk)
    if body.problems:
        raise ConfigError(body.problems)
    if not body.count:
        raise source.error("the table has no rows of numbers")
    if layout.width < min_columns:
        message = f"expected at least {min_columns} columns, but found {layout.width}"
        raise source.error(message, int(body.lines[0]))

    first = layout.first_column
    return NumberTable(
        name=source.name,
        header=layout.names,
        header_line=layout.header.line if layout.header else None,
        titles=tuple(row.cells[first:] for row in layout.titles),
        values=body.values[: body.count, first:],
        empty=body.empty[: body.count, first:],
        texts=body.texts,
        lines=body.lines[: body.count],
        had_row_names=first > 0,
        layout=layout,
    )


def _chunks(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """Yield the text from `first_line` on in runs of whole lines, each with its first's number."""
    start = 0
    for _ in range(first_line - 1):
        start = text.find("\n", start) + 1 or len(text)
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        chunk = text[start:end]
        yield first_line, chunk
        first_line += chunk.count("\n")
        start = end


def _mark_empty_cells(chunk: str, delimiter: str) -> str:
    """Write ``nan`` in the cells that have nothing between their delimiters."""
    if delimiter == " ":
        return chunk
    chunk = f"\n{chunk}\n"
    # Neighbouring empty cells share a delimiter, so one pass finds only every other one.
    inner = (delimiter, delimiter)
    for before, after in (inner, inner, ("\n", delimiter), (delimiter, "\n")):
        chunk = chunk.replace(before + after, f"{before}nan{after}")
    return chunk[1:-1]


class _Body:
    """The rows of a table, as far as they have been read."""

    def __init__(self, source: Source, layout: Layout, capacity: int) -> None:
        self.source, self.layout = source, layout
        self.values = np.empty((capacity, layout.width))
        self.empty = np.zeros((capacity, layout.width), dtype=np.bool_)
        self.lines = np.empty(capacity, dtype=np.int64)
        self.texts: dict[tuple[int, int], str] = {}
        self.problems: list[Problem] = []
        self.count = 0

    def add_plain(self, first_line: int, chunk: str) -> bool:
        """Add lines that are all rows of plain numbers or gaps, at speed. Say if they were."""
        delimiter, notation = self.layout.delimiter, self.layout.notation
        if notation.thousands_marks or (notation.doubtful_point and "." in chunk):
            return False
        if notation.decimal_comma and delimiter != ",":
            chunk = chunk.replace(",", ".")
        chunk, width = chunk.rstrip("\n"), self.layout.width
        if not chunk.strip() or "nan" in chunk.lower():
            return False
        lines = _mark_empty_cells(chunk, delimiter).split("\n")
        try:
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
        except (ValueError, TypeError):
            return False
        empty = np.isnan(values)
        if len(values) != len(lines) or values.shape[1] < width:
            return False
        if empty.all(axis=1).any() or not empty[:, width:].all():
            return False
        rows = slice(self.count, self.count + len(lines))
        self.values[rows], self.empty[rows] = values[:, :width], empty[:, :width]
        self.lines[rows] = np.arange(first_line, first_line + len(lines))
        self.count = rows.stop
        return True

    def add_any(self, first_line: int, chunk: str) -> None:
        """Add lines of any kind, cell by cell."""
        layout = self.layout
        if layout.width == 1 and (gap := re.search(r'^ *"" *\n(?=[\s"]*[^\s"])', chunk, re.M)):
            line = first_line + chunk.count("\n", 0, gap.start())
            self._refuse("expected a number, but the cell is empty", line)
        known: dict[str, float | None] = {}
        for row in split_rows(self.source, chunk.split("\n"), first_line, layout.delimiter):
            if fault := UNCLOSED_QUOTE if row.last_line > row.line else layout.width_fault(row):
                self._refuse(fault, row.line)
                continue
            cells = row.cells[: layout.width]
            for cell in cells:
                if cell not in known:
                    known[cell] = layout.notation.read(cell)
            numbers = [known[cell] for cell in cells]
            if None in numbers:
                self._note_gaps(cells, numbers)
            self.values[self.count] = numbers
            self.lines[self.count] = row.line
            self.count += 1

    def _note_gaps(self, cells: tuple[str, ...], numbers: list[float | None]) -> None:
        first = self.layout.first_column
        for column in range(first, len(cells)):
            if not cells[column]:
                self.empty[self.count, column] = True
            elif numbers[column] is None and len(self.texts) < _TEXTS_KEPT:
                self.texts[self.count, column - first] = cells[column]

    def _refuse(self, message: str, line: int) -> None:
        self.problems.append(Problem(message, self.source.name, line))
        if len(self.problems) == FAULTS_LISTED:
            raise ConfigError(self.problems)
