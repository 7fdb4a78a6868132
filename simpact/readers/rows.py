"""Splitting lines into rows of cells, and telling what kind of thing a cell holds."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from simpact.readers.notation import is_numeric
from simpact.readers.text import Source

UNCLOSED_QUOTE = "a quotation mark is not closed on this line"

_MISSING = frozenset(("", "na", "n/a", "<na>", "nan", "null", "none"))
#: A spreadsheet puts a comment in quotes if it holds the delimiter.
_QUOTED_COMMENT = re.compile(r'"# ([^"]|"")*"[,;\t ]*')
_ENGLISH_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")
#: The error values that have neither a slash nor a closing mark.
_PLAIN_ERRORS = "NV|GETTING_DATA|YOK|SAKNAS|HIÁNYZIK|NEDOSTUPNÝ|NENÍ_K_DISPOZICI"
#: Such as #NV, #N/D, #¡DIV/0! and #ЗНАЧ!; and ####, which a narrow column shows, before a number.
_OTHER_ERROR = re.compile(
    rf'\s*"?#(([¡¿]?[^\W\d][\w/]*[!?]|\w/\w|{_PLAIN_ERRORS})"?\s*([,;\t]|$)|##+[,;\t]+[-\d])'
)


@dataclass(frozen=True)
class TextRow:
    """A record with at least one cell that is not empty. It ends on `last_line`."""

    line: int
    last_line: int
    cells: tuple[str, ...]
    quotes: int

    @cached_property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        extent = len(self.cells)
        while not self.cells[extent - 1]:
            extent -= 1
        return extent

    @cached_property
    def numeric(self) -> frozenset[int]:
        """The columns that hold a number."""
        return frozenset(index for index, cell in enumerate(self.cells) if is_numeric(cell))

    @property
    def is_quoted(self) -> bool:
        """Whether every cell is in quotation marks."""
        return self.quotes >= 2 * self.extent


def split_rows(
    source: Source, lines: Sequence[str], first_line: int, delimiter: str
) -> Iterator[TextRow]:
    """Yield the records in `lines`, without comments and empty rows."""
    kept = ("" if is_comment(source, line) else line for line in lines)
    if delimiter == " ":
        kept = (line.strip() for line in kept)
    reader = csv.reader((line + "\n" for line in kept), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for record in reader:
            cells = tuple(map(str.strip, record))
            if any(cells):
                quotes = lines[start].count('"')
                yield TextRow(first_line + start, first_line + reader.line_num - 1, cells, quotes)
            start = reader.line_num
    except csv.Error:
        message = "a cell is too long; is a quotation mark not closed?"
        raise source.error(message, first_line + start) from None


def is_comment(source: Source, line: str) -> bool:
    """Tell a comment from a row that starts with a spreadsheet's error value."""
    if "#" not in line:
        return False
    if _QUOTED_COMMENT.fullmatch(line):
        return True
    is_error = _ENGLISH_ERROR.match(line) or (not source.is_stored and _is_other_error(line))
    return line.lstrip().startswith("#") and not is_error


def _is_other_error(text: str) -> bool:
    found = _OTHER_ERROR.match(text)
    return found is not None and (found[0] == found[0].upper() or "/" in found[0])


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or is how R, pandas or a database writes an empty one."""
    return cell.lower() in _MISSING


def is_label(cell: str) -> bool:
    """Tell a name from a number, a missing number, a mistyped one and a spreadsheet's error."""
    return (
        any(character.isalpha() for character in cell)
        and not (is_missing(cell) or _ENGLISH_ERROR.match(cell) or _is_other_error(cell))
        and not (re.match(r"[\W_]*\d", cell) or is_numeric(cell))
    )
