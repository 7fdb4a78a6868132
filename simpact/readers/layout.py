"""Working out from its first lines how a table is laid out: delimiter, title, header, row names."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice, pairwise

from simpact.readers.notation import Notation, is_numeric
from simpact.readers.text import Source

_DELIMITERS = (",", ";", "\t", " ")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_MISSING = frozenset(("na", "n/a", "nan", "null", "none", "#n/a"))
_ROW_NAME_HEADINGS = frozenset(("", "Unnamed: 0", "...1"))
_SAMPLE_CHARACTERS = 2**16
_SAMPLE_LINES = 64
_ROWS_JUDGED = 12


@dataclass(frozen=True)
class Row:
    """A record with at least one cell that is not empty. It ends on `last_line`."""

    line: int
    last_line: int
    cells: tuple[str, ...]
    quotes: int

    @property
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


@dataclass(frozen=True)
class Layout:
    """How to read a table's body, which starts on `first_line` and is `width` cells wide."""

    delimiter: str
    titles: tuple[Row, ...]
    header: Row | None
    first_line: int
    width: int
    has_row_names: bool
    notation: Notation


def split_rows(
    source: Source, lines: Sequence[str], first_line: int, delimiter: str
) -> Iterator[Row]:
    """Yield the records in `lines`, without comments and empty rows."""
    kept = ("" if line.lstrip().startswith("#") and _is_comment(line) else line for line in lines)
    if delimiter == " ":
        kept = (line.strip() for line in kept)
    reader = csv.reader((line + "\n" for line in kept), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for record in reader:
            cells = tuple(map(str.strip, record))
            if any(cells):
                quotes = lines[start].count('"')
                yield Row(first_line + start, first_line + reader.line_num - 1, cells, quotes)
            start = reader.line_num
    except csv.Error:
        message = "a cell is too long; is a quotation mark not closed?"
        raise source.error(message, first_line + start) from None


def _is_comment(line: str) -> bool:
    """Tell a comment from a row that starts with a spreadsheet's error value."""
    return not re.match(r"\s*#(N/A|[A-Z/0]+[!?])", line)


def find_layout(
    source: Source, text: str, *, delimiter: str | None, needs_header: bool, min_columns: int
) -> Layout:
    """Inspect the start of `text`. The arguments are those of `read_table`."""
    lines = _first_lines(text)
    opening = next((index for index, line in enumerate(lines) if line.strip()), 0)
    if stated := _SEPARATOR_LINE.fullmatch(lines[opening]):
        delimiter, lines[opening] = stated[1], ""
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise source.error(f"{delimiter!r} cannot separate cells")
    if not stated or delimiter is None:
        delimiter = _find_delimiter(source, lines, delimiter, min_columns, needs_header)

    rows = list(split_rows(source, lines, 1, delimiter))
    if not rows:
        raise source.error("the table is empty")
    start = _after_required_header(rows) if needs_header else _first_data_row(rows)
    body = rows[start:]
    width = _usual_width(body or rows)
    header = rows[start - 1] if start else None
    if header and not needs_header and not _is_header(header, body, width):
        header = None
    if needs_header and header and width > 1 and len(header.numeric) == header.extent:
        raise source.error("this table needs a header that names its columns", header.line)

    has_row_names = False
    if header:
        if width == len(header.cells) + 1 and _starts_with_row_names(body):
            header = Row(header.line, header.last_line, ("", *header.cells), header.quotes)
        has_row_names = header.cells[0] in _ROW_NAME_HEADINGS and _names_differ(body)
        width = max(header.extent, min(width, len(header.cells)))
    return Layout(
        delimiter=delimiter,
        titles=tuple(rows[: start - 1 if header else start]),
        header=header,
        first_line=rows[start - 1].last_line + 1 if start else rows[0].line,
        width=width,
        has_row_names=has_row_names and width > min_columns,
        notation=Notation.of(
            [row.cells for row in body],
            # Where Simpact Cyan or FastSTI reads the table, a point keeps its meaning.
            trusts_points=needs_header or delimiter == ",",
        ),
    )


def _first_lines(text: str) -> list[str]:
    """Return whole lines: all of a small table, and enough of a large one to judge it."""
    end = 0
    wanted = _SAMPLE_LINES
    while wanted or end < _SAMPLE_CHARACTERS:
        following = text.find("\n", end) + 1
        if not following:
            return text.split("\n")
        if wanted and text[end:following].lstrip()[:1] not in "#":
            wanted -= 1
        end = following
    return text[:end].split("\n")


def _find_delimiter(
    source: Source, lines: list[str], expected: str | None, min_columns: int, needs_header: bool
) -> str:
    """Return the delimiter that turns most of the cells into numbers."""
    lines = [line for line in lines if line.lstrip()[:1] not in "#"]
    filled = [line for line in lines if line.strip(',;\t" ')]
    judged = filled[:2] + filled[2:][-_ROWS_JUDGED:]
    if needs_header and expected and _has_lone_numbers(judged[1:]):
        # The spaces and commas of a single column's name separate nothing.
        return expected
    choices = dict.fromkeys(filter(None, (expected, *_DELIMITERS)))
    present = [
        choice
        for choice in choices
        if any(choice in (line.strip(" ") if choice == " " else line) for line in judged[-2:])
        or (choice == "," and any(choice in line for line in judged[1:]))
    ]
    if present == [","] and min_columns == 1 and _is_one_column(filled):
        return ";"
    if not present:
        # One column, in which at most the title has a comma or the end of a line a stray mark.
        return next((choice for choice in ";\t," if any(choice in x for x in lines[1:])), ";")
    if len(present) == 1:
        return present[0]

    def numeric_share(choice: str) -> float:
        rows = [row for line in judged for row in split_rows(source, [line], 1, choice)]
        return sum(len(row.numeric) / sum(map(bool, row.cells)) for row in rows)

    return max(present, key=numeric_share)


def _has_lone_numbers(lines: list[str]) -> bool:
    """Say whether the lines are single numbers without a comma, after any lines of words."""
    body = list(dropwhile(_is_label, (line.strip(' "') for line in lines)))
    return bool(body) and all(is_numeric(line) and not {*line} & {*_DELIMITERS} for line in body)


def _is_one_column(lines: list[str]) -> bool:
    """Say whether the commas in `lines` are decimal commas: some line has no second cell."""
    body = next((index for index, line in enumerate(lines) if is_numeric(line.strip())), len(lines))
    return (
        body < len(lines)
        and all(is_numeric(line.strip()) for line in lines[body:])
        and any("," not in line for line in lines[max(body - 1, 0) :])
        and not (body and "," in lines[body - 1])
    )


def _usual_width(rows: Sequence[Row]) -> int:
    """Return the most common number of cells, not counting columns that are empty throughout."""
    counts = Counter(len(row.cells) for row in reversed(rows))
    return min(counts.most_common(1)[0][0], max(row.extent for row in rows))


def _is_label(cell: str) -> bool:
    """Tell a name from a number, a missing number and a mistyped one."""
    return (
        any(character.isalpha() for character in cell)
        and cell.lower() not in _MISSING
        and not (re.match(r"[\W_]*\d|#[A-Z/0]+[!?]", cell) or is_numeric(cell))
    )


def _first_data_row(rows: list[Row]) -> int:
    """Return the number of rows above the data. A row that may be faulty data counts as data."""
    sample = list(islice((row for row in reversed(rows) if row.numeric), _ROWS_JUDGED))[::-1]
    if not sample:
        return 1
    counts = Counter(column for row in sample for column in row.numeric)
    numeric = sorted(column for column, count in counts.items() if 2 * count > len(sample))
    numeric = numeric or sorted(sample[-1].numeric)
    width = _usual_width(sample)

    for index, row in enumerate(rows):
        if index and _follows_header(row, rows[index - 1], width):
            return index
        if row.extent >= width and _numbers_its_columns(row, rows[index + 1 :][:_ROWS_JUDGED]):
            continue
        cells = [row.cells[column] for column in numeric if column < len(row.cells)]
        names_columns = _is_label(next((cell for cell in cells if cell), ""))
        is_title = row.extent < width and (not row.numeric or _is_label(row.cells[0]))
        has_only_names = not row.numeric and any(map(_is_label, row.cells))
        if not (is_title or names_columns or has_only_names):
            return index
    return len(rows)


def _follows_header(row: Row, above: Row, width: int) -> bool:
    """Say whether `above` is the header and `row` is data, though perhaps with a faulty cell."""
    if above.numeric or above.extent < width:
        return False
    if width > 1:
        return bool(row.numeric)
    # In one column, a title above a header looks like a header above a mistyped number.
    is_one_word = " " not in above.cells[0] and above.last_line + 1 == row.line
    return is_one_word or bool(re.search(r"(?<!\w)\d", row.cells[0]))


def _numbers_its_columns(row: Row, below: Sequence[Row]) -> bool:
    """Say whether a row of numbers is a header: quoted like no other row, or pandas' own."""
    if not below:
        return False
    counting = ("", *map(str, range(row.extent - 1)))
    if row.cells[: row.extent] == counting and below[0].cells[0]:
        return True
    all_quoted = row.quotes >= 2 * row.extent and not any("," in cell for cell in row.cells)
    return all_quoted and all(other.quotes < 2 * other.extent for other in below)


def _is_header(row: Row, body: Sequence[Row], width: int) -> bool:
    """Tell the header from a title, in the row above the data."""
    if row.extent >= width:
        return True
    if row.extent < 2 or row.numeric:
        return False
    # Names for too few columns: R's row names, or decimal commas between commas. Taking the
    # second for a title would hide the fault.
    has_points = any("." in cell for other in body for cell in other.cells)
    return (width <= 2 * row.extent and not has_points) or (
        width == row.extent + 1 and _starts_with_row_names(body)
    )


def _after_required_header(rows: list[Row]) -> int:
    """Return the number of rows up to and including a header whose names may be numbers."""
    width = _usual_width(rows)
    for index, (row, following) in enumerate(pairwise(rows)):
        # In one column no row is short, so a number below words is data and never a header.
        is_title = row.extent < width and (row.extent == 1 or " " in row.cells[0])
        if not is_title and not (_is_label(following.cells[0]) and not following.numeric):
            return index + 1
    return len(rows)


def _starts_with_row_names(body: Sequence[Row]) -> bool:
    """Say whether the first column counts the rows in quotes, as R's write.table does."""
    return all(row.quotes and row.cells[0] == str(number) for number, row in enumerate(body, 1))


def _names_differ(body: Sequence[Row]) -> bool:
    """Say whether the first column can name the rows: it is empty, or has no value twice."""
    names = [row.cells[0] for row in body if row.cells[0]]
    return len(set(names)) == len(names)
