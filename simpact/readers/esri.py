"""Maps in ESRI's ASCII grid format: a few lines such as ``ncols 40``, then all the cells."""

import math
import re

import numpy as np
import numpy.typing as npt

from simpact.readers.text import Source
from simpact.readers.values import parse_integer, quote, to_number

_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+(\S+)\s*",
    re.IGNORECASE,
)


def is_esri_grid(text: str) -> bool:
    """Say whether a text starts as such a grid does."""
    return _KEY.fullmatch(text[:1000].lstrip().partition("\n")[0]) is not None


def read_esri_grid(source: Source, text: str, max_pixels: int) -> npt.NDArray[np.float64]:
    """Return the rows, from north to south. The cells that hold no data are 0."""
    # ArcGIS writes a decimal comma where Windows is set to one.
    lines = text.replace(",", ".").lower().split("\n")
    header, start = {}, 0
    while start < len(lines) and (
        (key := _KEY.fullmatch(lines[start])) or not lines[start].strip()
    ):
        if key:
            header[key[1]] = key[2]
        start += 1
    rows, columns = (_count(source, header, name) for name in ("nrows", "ncols"))
    if rows * columns > max_pixels:
        raise source.error(f"expected 1 to {max_pixels:,} pixels, not {rows * columns:,}")

    no_data = header.get("nodata_value", "-9999")
    parts = [_cells(source, line, n, no_data) for n, line in enumerate(lines[start:], start + 1)]
    if (found := sum(map(len, parts))) != rows * columns:
        raise source.error(f"expected {rows} rows of {columns} cells, but found {found:,} cells")
    return np.concatenate(parts).reshape(rows, columns)


def _count(source: Source, header: dict[str, str], name: str) -> int:
    try:
        if (count := parse_integer(header.get(name, ""))) > 0:
            return count
    except ValueError:
        pass
    raise source.error(f"expected a line with {name} and a positive whole number")


def _cells(source: Source, line: str, number: int, no_data: str) -> npt.NDArray[np.float64]:
    texts = line.split()
    try:
        cells = np.array(texts, dtype=np.float64)
    except ValueError:
        cells = np.array([to_number(text) for text in texts], dtype=np.float64)
    for place in np.flatnonzero(np.isnan(cells)):
        if texts[place].lstrip("-") != no_data.lstrip("-"):
            raise source.error(f"expected a number, not {quote(texts[place])}", number)
        cells[place] = 0
    # The marker and the cells may be written with different numbers of digits.
    marker = to_number(no_data)
    if marker is not None:
        tolerance = 1e-6 * abs(marker) if 1e30 < abs(marker) < math.inf else 0
        cells[(marker - tolerance <= cells) & (cells <= marker + tolerance)] = 0
    return cells
