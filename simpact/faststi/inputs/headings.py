"""What datasets and agent files share: columns that are named after fields, and empty cells."""

import re
from dataclasses import replace

import numpy as np

from simpact.errors import ConfigError, Problem
from simpact.faststi.fields import USUAL_MAX_PARTNERS, AgentColumn, Field, column_names, find_column
from simpact.faststi.inputs.values import suggestion
from simpact.faststi.plugin import Extensions
from simpact.readers import NumberTable, Source, quote, read_table
from simpact.readers.labels import is_note


def read_named_table(source: Source, delimiter: str) -> NumberTable:
    """Read a table with a header, without any last columns of remarks."""
    table = read_table(source, delimiter=delimiter, needs_header=True)
    header = table.header or ()
    width = len(header)
    while width > 1 and is_note(header[width - 1]):
        # A column of values may have any name, but it has numbers, or nothing at all.
        if not np.isnan(table.values[:, width - 1]).all() or table.empty[:, width - 1].all():
            break
        width -= 1
    return replace(
        table, header=header[:width], values=table.values[:, :width], empty=table.empty[:, :width]
    )


def header_error(table: NumberTable, message: str) -> ConfigError:
    return ConfigError([Problem(message, table.name, table.header_line)])


def named_column(
    table: NumberTable, name: str, extensions: Extensions, advice: str = ""
) -> AgentColumn:
    """The field that a heading names, in any letter case and with any marks between its words."""
    own = list(extensions.fields)
    max_partners = max(extensions.max_partners, USUAL_MAX_PARTNERS)
    names = column_names(own, max_partners)
    by_letters = {_letters(known): known for known in reversed(names)}
    spelling = name.strip().lower()
    column = find_column(spelling, own) or find_column(by_letters.get(_letters(name), ""), own)
    if column is None:
        hint = suggestion(spelling, names) or advice or f"; the fields are {', '.join(names)}"
        raise header_error(table, f"the header has {quote(name)}, which is not a field{hint}")
    if column.field != Field.OWN and column.slot >= max_partners:
        message = f"agents have at most {max_partners} partners, unless a plugin raises the limit"
        raise header_error(table, f"{name}: {message}")
    return column


def _letters(name: str) -> str:
    return re.sub(r"[\s._-]", "", name.lower())


def warn_of_empty_cells(table: NumberTable, columns: list[int], warnings: list[Problem]) -> None:
    rows = np.flatnonzero(table.empty[:, columns].any(axis=1))
    if len(rows):
        more = f", here and in {len(rows) - 1} more rows" if len(rows) > 1 else ""
        warnings.append(table.problem(f"an empty cell is read as 0{more}", int(rows[0])))
