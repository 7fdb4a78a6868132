"""The first row of a table that needs no header, where it can be either that or data.

Simpact Cyan skips the first line if it has a quotation mark, or a cell that is not a number.
"""

import codecs
import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from simpact.errors import ConfigError, Problem
from simpact.readers.layout import Layout, find_layout
from simpact.readers.rows import TextRow, is_label
from simpact.readers.text import Source
from simpact.readers.values import quote, to_number

T = TypeVar("T")

_TWO_LINES = re.compile(r"(\n*)(.+)\n+(.+)")
_YEAR = re.compile(r"(19|20)\d\d")


def read_past_dummy(
    source: Source, read: Callable[[Source, list[Problem]], T], warnings: list[Problem]
) -> T:
    """Call `read`. If it refuses a first row that Cyan skips, call it without that row."""
    doubts: list[Problem] = []
    try:
        result = read(source, doubts)
    except ConfigError as error:
        line = _line_that_cyan_skips(source)
        if line is None or find_layout(source).first_line > line:
            raise
        lines = source.text().split("\n")
        dummy, lines[line - 1] = lines[line - 1], "#"
        message = f"{quote(dummy)} cannot be a row of this table, so it is skipped, as in Cyan"
        doubts = [Problem(message, source.name, line)]
        try:
            result = read(replace(source, content="\n".join(lines).encode()), doubts)
        except ConfigError:
            raise error from None
    warnings += doubts
    return result


def first_row_doubts(source: Source, layout: Layout, *, is_map: bool = False) -> list[Problem]:
    """Warn of data that may be a header, and of a header that may be data."""
    if row := skipped_numbers(layout):
        message = "this row has numbers, but is taken for a header; if it is data, correct it"
        return [Problem(message, source.name, row.line)]
    if layout.header:
        return []
    if _line_that_cyan_skips(source) == layout.first_line:
        has_mark = source.content.startswith(codecs.BOM_UTF8)
        cause = "the file's byte-order mark" if has_mark else "a cell that is no plain number"
        message = f"this row is read as data, but Cyan would skip it because of {cause}"
    elif _counts_columns(source, layout, is_map):
        message = (
            "this row is read as data, as in Cyan, but looks like the header that pandas writes "
            "for unnamed columns; if it is, remove it (header=False)"
        )
    else:
        return []
    return [
        Problem(f"{message}. To keep it, put a header above it", source.name, layout.first_line)
    ]


def skipped_numbers(layout: Layout) -> TextRow | None:
    """Return a row above the data that is as wide, and has a number other than a year."""
    for row in (*layout.titles, layout.header):
        if (
            row
            and row.extent >= max(layout.width, 2)
            and not (row.is_quoted or layout.first_column)
        ):
            numbers = [row.cells[column] for column in row.numeric]
            if not all(map(_YEAR.fullmatch, numbers)):
                return row
    return None


def _line_that_cyan_skips(source: Source) -> int | None:
    """Return the first line, if Cyan takes it for a header and can read the next."""
    start = _TWO_LINES.match(source.text())
    if start is None:
        return None
    blank, first, second = start.groups()
    above, below = ([cell.strip() for cell in line.split(",")] for line in (first, second))
    is_skipped = source.content.startswith(codecs.BOM_UTF8) or None in map(to_number, above)
    # A column that is not used may hold words.
    others = [cell for cell in below if to_number(cell) is None]
    is_readable = len(others) < len(below) == len(above) and all(
        is_label(cell) and not set(cell) & set(";\t") for cell in others
    )
    return len(blank) + 1 if is_skipped and is_readable else None


def _counts_columns(source: Source, layout: Layout, is_map: bool) -> bool:
    """Say whether the first row is 0, 1, 2 and so on, beyond what chance would explain."""
    _, first, rest = ("", *source.text().split("\n", layout.first_line)[-2:], "")[:3]
    cells = [cell.strip() for cell in first.split(layout.delimiter)][: layout.width]
    if cells != list(map(str, range(layout.width))) or not rest.strip():
        return False
    if layout.width > (1 if is_map else 2):
        return True
    # Many a table starts with 0 or with 0,1, but pandas gives all of a column's rows decimals.
    second = rest.lstrip().partition("\n")[0]
    return "." in second or (layout.delimiter != "," and "," in second)
