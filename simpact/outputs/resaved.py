"""The cells of a run's file that a spreadsheet, R or pandas has saved again."""

import math
import re
from collections.abc import Collection, Iterator, Sequence

from simpact.outputs.stored_file import StoredFile
from simpact.readers import Layout, Source, find_layout, quote
from simpact.readers.notation import is_numeric
from simpact.readers.rows import UNCLOSED_QUOTE, TextRow, is_missing, split_rows

_PLAIN_NUMBER = re.compile(r"-?(\d+|inf|\d+\.\d{4,})", re.ASCII)
_DELIMITER_LINE = re.compile(r'\A\s*"?sep=.*', re.IGNORECASE)


class SavedTable:
    """A file's rows, as `simpact.readers` splits them. `names` are its possible headings."""

    def __init__(
        self, file: StoredFile, names: Collection[str] | None, source: Source | None = None
    ) -> None:
        self.file = file
        self._source = source or file.source()
        text = self._source.text()
        if not text.strip():
            file.refuse("is empty: it is cut short, or its run has not finished")
        known = {name.lower() for name in names or ()}
        self.layout: Layout = find_layout(
            self._source,
            text,
            names=(lambda cell: cell.lower() in known) if known else None,
            needs_header=bool(known),
        )
        self._lines = _DELIMITER_LINE.sub(lambda line: "\n" * line[0].count("\n"), text).split("\n")

    def rows(self, first_line: int = 1) -> Iterator[TextRow]:
        lines = self._lines[first_line - 1 :]
        for row in split_rows(self._source, lines, first_line, self.layout.delimiter):
            if row.last_line != row.line:
                self.file.refuse(UNCLOSED_QUOTE, row.line)
            yield row

    def body(self) -> Iterator[TextRow]:
        """The rows below the header, without any notes at the end."""
        layout, notes = self.layout, list[TextRow]()
        for row in self.rows(layout.first_line):
            if not all(row.cells[:2]) or len(row.cells) != layout.width:
                if layout.is_footnote(row):
                    notes.append(row)
                    continue
                if fault := layout.width_fault(row):
                    lack = ": some are missing" * (len(row.cells) < layout.width)
                    self.file.refuse(fault + lack, row.line)
            if notes:
                self.file.refuse(f"expected a row, not {quote(notes[0].cells[0])}", notes[0].line)
            yield row

    @property
    def headings(self) -> list[str]:
        """One for each cell of a row, in lower case."""
        return [cell.lower() for cell in self.layout.header.cells] if self.layout.header else []

    def positions(self, names: Sequence[str]) -> list[int]:
        """Where these columns are in each row."""
        headings, header = self.headings, self.layout.header
        for name in names:
            if headings.count(name.lower()) != 1:
                message = f"expected one column named {name}; {self.layout.listing()}"
                self.file.refuse(message, header.line if header else None)
        return [headings.index(name.lower()) for name in names]

    def real(self, cell: str, name: str, line: int, *, is_optional: bool = False) -> float:
        if _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        if is_optional and is_missing(cell.removeprefix("-")):
            return math.nan
        if cell.count(".") > 1 and is_numeric(cell):
            message = (
                f"{quote(cell)} was made by a program that took the decimal point for thousands"
            )
            self.file.refuse(f"cannot read {name}: {message}", line)
        try:
            return self.layout.notation.parse(cell)
        except ValueError as error:
            self.file.refuse(f"cannot read {name}: {error}", line)

    def whole(self, cell: str, name: str, line: int) -> int:
        number = self.real(cell, name, line)
        if not (number.is_integer() and abs(number) < 2**53):
            message = f"cannot read {name}: expected a whole number, not {quote(cell)}"
            self.file.refuse(message, line)
        return int(number)
