"""Rectangles of numbers, such as density maps, from tables, TIFF files and ESRI's ASCII grids."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError, Problem
from simpact.readers import esri, points, tiff
from simpact.readers.first_row import first_row_doubts, skipped_numbers
from simpact.readers.gaps import check_gaps
from simpact.readers.labels import is_aside
from simpact.readers.limits import MAX_MAP_PIXELS
from simpact.readers.table import NumberTable, read_table
from simpact.readers.text import Source
from simpact.readers.values import quote

#: With fewer rows, a first column that counts them could be chance.
_ROWS_THAT_SHOW_COUNTING = 4
#: As in ``lat``, or in a corner such as ``y/x``.
_AXIS_OF_ROWS = re.compile(r"y|lat|latitude|northing|.+[\\/].+", re.IGNORECASE)


class Map(NamedTuple):
    """The rows of a map, first row first, and its extent if the file lists it as points."""

    cells: npt.NDArray[np.float64]
    extent: points.Extent | None = None


def read_map(source: Source, warnings: list[Problem]) -> Map:
    """Read a map. No cell is NaN: those that the file itself marks as holding no data are 0.

    Raises:
        ConfigError: If the file is not a grid of numbers, or is too large.
    """
    if source.content.startswith(tiff.SIGNATURES):
        return Map(tiff.read_tiff(source, MAX_MAP_PIXELS))
    if source.name.lower().endswith((".tif", ".tiff")):
        raise source.error("is not a TIFF file, in spite of its name")
    source = source.as_table()
    if esri.is_esri_grid(text := source.text()):
        return Map(esri.read_esri_grid(source, text, MAX_MAP_PIXELS))
    del text
    table = _read_cells(source)
    if axes := points.coordinate_columns(table):
        try:
            return Map(*points.read_points(table, axes, MAX_MAP_PIXELS))
        except ConfigError:
            if not source.is_stored:
                raise
    if row := skipped_numbers(table.layout):
        word = next((cell for c, cell in enumerate(row.cells) if c not in row.numeric), "")
        source.refuse(
            f"expected a number, not {quote(word)}; write 0 where nobody lives. "
            "If this row is a header, give every column a name",
            row.line,
        )
    cells = table.numbers()
    warnings += (*first_row_doubts(source, table.layout, is_map=True), *check_gaps(source, table))
    if doubt := _doubt(table):
        warnings.append(table.problem(doubt))
    return Map(cells)


def read_grid(source: Source) -> npt.NDArray[np.float64]:
    """Return the cells of `read_map`, without its warnings."""
    return read_map(source, []).cells


def _read_cells(source: Source) -> NumberTable:
    table = read_table(source)
    if table.values.shape[1] == 1 and table.header and b"," in source.content:
        # In a map, "1,5" under a title is two cells rather than one with a decimal comma.
        with suppress(ConfigError):
            wider = read_table(source, min_columns=2)
            wider.numbers()
            return wider
    return table


def _names_the_rows(heading: str) -> bool:
    return is_aside(heading) or _AXIS_OF_ROWS.fullmatch(heading) is not None


def _doubt(table: NumberTable) -> str | None:
    """Say why some cells of a table may not be meant as densities, or some words may be."""
    cells, names = table.values, table.header or ()
    if len(set(names)) < len(names):
        return f"{table.layout.listing()}; if that is a row of the map, write 0 where nobody lives"
    if points.looks_like_points(cells):
        return (
            "every cell is read as a density, but the first two columns look like coordinates; "
            "if they are, name the columns X, Y and Z"
        )
    if len(names) > 1 and _names_the_rows(names[0]) and not _names_the_rows(names[1]):
        return f"the column {quote(names[0])} is read as densities, but seems to label the rows"
    first = cells[:, 0]
    is_counting = first[0] in (0, 1) and (np.diff(first) == 1).all() and not table.had_row_names
    if is_counting and cells.shape[1] > 1 and len(cells) >= _ROWS_THAT_SHOW_COUNTING:
        return "the first column is read as densities, but it looks like the numbers of the rows"
    return None
