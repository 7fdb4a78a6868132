"""Reading files as people save them: text, single values, tables and grids.

Every table goes through `find_layout`, which needs only the start of a file. On it stand
`read_table`, for numbers at speed, and `read_records`, for small tables that also hold words.
"""

from simpact.readers.grid import read_grid, read_map
from simpact.readers.layout import Layout, find_layout
from simpact.readers.paths import find_file
from simpact.readers.records import TextTable, read_records
from simpact.readers.table import NumberTable, read_table
from simpact.readers.text import Source, read_lines
from simpact.readers.values import (
    bare_name,
    bare_value,
    parse_boolean,
    parse_choice,
    parse_integer,
    parse_real,
    parse_reals,
    quote,
)
from simpact.readers.workbook import name_of_copy

__all__ = [
    "Layout",
    "NumberTable",
    "Source",
    "TextTable",
    "bare_name",
    "bare_value",
    "find_file",
    "find_layout",
    "name_of_copy",
    "parse_boolean",
    "parse_choice",
    "parse_integer",
    "parse_real",
    "parse_reals",
    "quote",
    "read_grid",
    "read_lines",
    "read_map",
    "read_records",
    "read_table",
]
