"""Maps that list their cells as points, a row for each: x, y and a value."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError
from simpact.readers.labels import words
from simpact.readers.rows import is_missing
from simpact.readers.table import NumberTable

Numbers = npt.NDArray[np.float64]

_AXES = (
    {"x", "lon", "long", "lng", "longitude", "longitud", "easting"},
    {"y", "lat", "latitude", "latitud", "northing"},
)
_IDS = (["id"], ["fid"], ["pointid"], ["objectid"], ["cell"])
#: Coordinates are rounded, so a point may miss the centre of its cell by this share of a cell.
_SLACK = 0.1
#: Points that fill less of their lattice are scattered, and only rounding has put them on one.
_MOST_CELLS_PER_POINT = 1000


class Extent(NamedTuple):
    """Where a map lies, under the names of the keys that place one."""

    xoffset: float
    yoffset: float
    width: float
    height: float


def coordinate_columns(table: NumberTable) -> tuple[int, int] | None:
    """Return the columns that are named x and y, or longitude and latitude."""
    spelt = [set(words(name)) for name in table.header or ()]
    x, y = ([column for column, found in enumerate(spelt) if found & axis] for axis in _AXES)
    return (x[0], y[0]) if len(x) == len(y) == 1 and x != y and len(spelt) > 2 else None


def looks_like_points(cells: Numbers) -> bool:
    """Say whether the first two of three columns repeat themselves as coordinates do."""
    if cells.shape[1] != 3 or len(cells) < 4:
        return False
    columns, rows = (len(np.unique(cells[:, axis])) for axis in (0, 1))
    is_full = min(columns, rows) > 1 and columns * rows <= 2 * len(cells)
    return is_full and len(np.unique(cells[:, :2], axis=0)) == len(cells)


def read_points(
    table: NumberTable, axes: tuple[int, int], max_pixels: int
) -> tuple[Numbers, Extent]:
    """Return the rows of the lattice, the highest y first. A cell without a point is 0."""
    names = table.header or ()
    others = [c for c, name in enumerate(names) if c not in axes and words(name) not in _IDS]
    if len(others) != 1:
        message = f"expected one column beside the coordinates, but {table.layout.listing()}"
        raise ConfigError([table.problem(message)])
    x, y = table.numbers(*axes).T
    values = table.values[:, others[0]].copy()
    for row in np.flatnonzero(np.isnan(values) & ~table.empty[:, others[0]]).tolist():
        if not is_missing(table.texts.get((row, others[0]), "?")):
            raise ConfigError([table.cell_problem(row, others[0])])

    most = min(max_pixels, _MOST_CELLS_PER_POINT * len(x))
    (column_of, x_step), (row_of, y_step) = _places(table, x, most), _places(table, y, most)
    rows, columns = int(row_of.max()) + 1, int(column_of.max()) + 1
    if rows * columns > most:
        raise _scattered(table)
    places = (rows - 1 - row_of) * columns + column_of
    is_repeat = np.ones(len(places), np.bool_)
    is_repeat[np.unique(places, return_index=True)[1]] = False
    if is_repeat.any():
        message = "an earlier row has these coordinates too"
        raise ConfigError([table.problem(message, int(is_repeat.argmax()))])
    cells = np.zeros(rows * columns)
    cells[places] = np.where(np.isnan(values), 0, values)
    x_step, y_step = x_step or y_step or 1, y_step or x_step or 1
    left, bottom = float(x.min()) - x_step / 2, float(y.min()) - y_step / 2
    return cells.reshape(rows, columns), Extent(left, bottom, columns * x_step, rows * y_step)


def _places(table: NumberTable, values: Numbers, most: int) -> tuple[npt.NDArray[np.int64], float]:
    """Return the number of each point's column or row, and the distance between those."""
    distinct, which = np.unique(values, return_inverse=True)
    with np.errstate(all="ignore"):
        gaps = np.diff(distinct)
        if not np.isfinite(distinct[-1] - distinct[0]):
            raise _scattered(table)
        if not len(gaps):
            return np.zeros(len(values), np.int64), 0
        places = np.concatenate(([0], np.cumsum(np.round(gaps / gaps.min()))))
        step = (distinct[-1] - distinct[0]) / places[-1]
        if places[-1] > most or np.abs((distinct - distinct[0]) / step - places).max() > _SLACK:
            raise _scattered(table)
    return places.astype(np.int64)[which], float(step)


def _scattered(table: NumberTable) -> ConfigError:
    message = (
        f"{table.layout.listing()}, so its rows are points, but they are not evenly spaced; "
        "add them up in the cells of a grid. If they are rows of densities, rename the columns"
    )
    return ConfigError([table.problem(message)])
