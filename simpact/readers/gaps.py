"""Empty rows and columns, in tables where the place of a cell gives it its meaning."""

import re

import numpy as np

from simpact.errors import Problem
from simpact.readers.table import NumberTable
from simpact.readers.text import Source

_EMPTY_CELLS = re.compile(r'[ "]*[,;][,;\t "]*|\t+|""')
_ADVICE = "write 0 in its cells if it counts, or else delete it"


def check_gaps(source: Source, table: NumberTable) -> list[Problem]:
    """Refuse a row of empty cells between others, and warn of any other gap that may be meant."""
    lines = source.text().split("\n")
    # Comments are no gaps, and neither are blank lines between all the rows.
    steps = np.diff(table.lines)
    is_spaced = len(steps) > 1 and steps.min() == steps.max()
    doubts = []
    for row in np.flatnonzero(steps > 1).tolist():
        for line in range(table.lines[row] + 1, table.lines[row + 1]):
            if _holds_empty_cells(table, lines[line - 1]):
                source.refuse(f"this row is empty, which would move the others; {_ADVICE}", line)
            elif not (lines[line - 1].strip() or is_spaced):
                message = f"this blank line is skipped, so the rows below it move up; {_ADVICE}"
                doubts.append(Problem(message, source.name, line))
    return doubts[:1] or _at_the_edges(source, table, lines)


def _holds_empty_cells(table: NumberTable, line: str) -> bool:
    is_wide = line.count(table.layout.delimiter) >= table.layout.width - 1
    return is_wide and _EMPTY_CELLS.fullmatch(line) is not None


def _at_the_edges(source: Source, table: NumberTable, lines: list[str]) -> list[Problem]:
    """A spreadsheet pads a table with empty cells, and only a header tells these from its own."""
    first, last = int(table.lines[0]), int(table.lines[-1])
    row = lines[first - 1].rstrip(" ")
    if table.layout.delimiter != " " and row.removesuffix('""').endswith(table.layout.delimiter):
        message = f"the empty column at the right is left out; {_ADVICE}"
        is_padding = table.header or table.layout.width == 1
        return [] if is_padding else [Problem(message, source.name, first)]
    is_below_title = table.layout.titles and not table.header
    for line in (last + 1,) if is_below_title else (first - 1, last + 1):
        if 0 < line <= len(lines) and _holds_empty_cells(table, lines[line - 1]):
            return [Problem(f"this empty row is left out; {_ADVICE}", source.name, line)]
    return []
