"""The coarse grid, which says roughly who lives nearest to a point.

Its bounding box grows to contain everyone who is inserted. The order of people within a cell
decides who is found first, so it is part of the model: a newcomer is appended, and a person who
leaves is replaced by the last one in the cell.
"""

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.records import NONE, Floats, Index, Indices, Record, Table, enlarged, new_table
from simpact.engine.structs import Struct
from simpact.population.person import Person

#: When the box must grow, each of its sides moves out by this share of its extent.
_MARGIN = 1 / 20
#: A cell has room for twice the people that it had at the last `_rebuild`, and this many more.
_SPARE = 4


class Resident(Record):
    cell: Index
    slot: Index


class Cell(Record):
    """Its people fill the slots from `start` up to `stop`, and there is room up to `limit`."""

    start: Index
    stop: Index
    limit: Index


class CellSlot(Record):
    who: Index
    is_woman: bool


class Axis(Struct):
    low: float
    high: float
    divisions: int
    #: For `find_nearest`: the divisions, nearest first, and the squared distances to their centres.
    nearest: Indices
    squares: Floats


class Grid(Struct):
    is_used: bool
    x: Axis
    y: Axis
    #: Row by row, from the low corner.
    cells: Table[Cell]
    slots: Table[CellSlot]
    residents: Table[Resident]
    #: Working space for `_rebuild`.
    in_order: Indices
    #: For `find_nearest`: for each row, nearest first, how many of its cells have been visited.
    visited: Indices


def _new_axis(divisions: int) -> Axis:
    nearest, squares = np.zeros(divisions, np.int32), np.zeros(divisions)
    return Axis(low=np.inf, high=-np.inf, divisions=divisions, nearest=nearest, squares=squares)


def new_grid(columns: int, rows: int) -> Grid:
    """An empty grid. Without columns or rows, it is not used."""
    return Grid(
        is_used=columns * rows > 0,
        x=_new_axis(columns),
        y=_new_axis(rows),
        cells=new_table(Cell, columns * rows),
        visited=np.zeros(rows, np.int32),
    )


def reserve(grid: Grid, people: int) -> None:
    if grid.is_used:
        grid.residents = enlarged(grid.residents, people)
        grid.in_order = enlarged(grid.in_order, people)
        grid.slots = enlarged(grid.slots, 2 * people + _SPARE * len(grid.cells))


@kernel
def _covers(axis: Axis, value: float) -> bool:
    """Whether a value is inside the axis's range, or equals its low end, as with zero extent."""
    return value == axis.low or axis.low < value < axis.high


@kernel
def _widen(axis: Axis, value: float) -> None:
    low, high = min(axis.low, value), max(axis.high, value)
    axis.low = low - _MARGIN * (high - low)
    axis.high = high + _MARGIN * (high - low)


@kernel
def _division(axis: Axis, value: float) -> int:
    position = (value - axis.low) / ((axis.high - axis.low) / axis.divisions)
    return int(min(position, axis.divisions - 1.0)) if position > 0.0 else 0


@kernel
def _cell_of(grid: Grid, person: Person) -> int:
    return _division(grid.y, person.y) * grid.x.divisions + _division(grid.x, person.x)


@kernel
def _append(grid: Grid, who: int, person: Person) -> None:
    resident = grid.residents[who]
    cell = grid.cells[resident.cell]
    resident.slot = cell.stop
    cell.stop += 1
    grid.slots[resident.slot].who, grid.slots[resident.slot].is_woman = who, person.is_woman


@kernel
def _rebuild(grid: Grid, people: Table[Person], newcomer: int) -> None:
    """Reassign everyone, cell by cell, to the cells of the present box. The newcomer goes last."""
    count = 0
    for position in range(len(grid.cells)):
        cell = grid.cells[position]
        for slot in range(cell.start, cell.stop):
            grid.in_order[count] = grid.slots[slot].who
            count += 1
        cell.limit = _SPARE
    grid.in_order[count] = newcomer
    everyone = grid.in_order[: count + 1]
    for who in everyone:
        grid.residents[who].cell = _cell_of(grid, people[who])
        grid.cells[grid.residents[who].cell].limit += 2
    start = 0
    for position in range(len(grid.cells)):
        cell = grid.cells[position]
        cell.start = cell.stop = start
        start = cell.limit = start + cell.limit
    for who in everyone:
        _append(grid, who, people[who])


@kernel
def insert(grid: Grid, people: Table[Person], who: int) -> None:
    if not grid.is_used:
        return
    person = people[who]
    if _covers(grid.x, person.x) and _covers(grid.y, person.y):
        position = grid.residents[who].cell = _cell_of(grid, person)
        if grid.cells[position].stop < grid.cells[position].limit:
            _append(grid, who, person)
            return
    else:
        _widen(grid.x, person.x)
        _widen(grid.y, person.y)
    _rebuild(grid, people, who)


@kernel
def remove(grid: Grid, who: int) -> None:
    if grid.is_used:
        resident = grid.residents[who]
        cell = grid.cells[resident.cell]
        cell.stop -= 1
        last = grid.slots[resident.slot] = grid.slots[cell.stop]
        grid.residents[last.who].slot = resident.slot


@kernel
def _rank_divisions(axis: Axis, value: float) -> None:
    width = (axis.high - axis.low) / axis.divisions
    above = _division(axis, value)
    below = above - 1
    for rank in range(axis.divisions):
        to_below = abs(axis.low + (below + 0.5) * width - value)
        to_above = abs(axis.low + (above + 0.5) * width - value)
        if below < 0 or (above < axis.divisions and to_above <= to_below):
            axis.nearest[rank] = above
            axis.squares[rank] = to_above * to_above
            above += 1
        else:
            axis.nearest[rank] = below
            axis.squares[rank] = to_below * to_below
            below -= 1


@kernel
def _next_cell(grid: Grid) -> int:
    """The nearest cell that `find_nearest` has not yet visited, or NONE."""
    best_row = NONE
    best_square = np.inf
    for row in range(grid.y.divisions):
        visited = grid.visited[row]
        if visited < grid.x.divisions:
            square = grid.y.squares[row] + grid.x.squares[visited]
            if best_row == NONE or square < best_square:
                best_row, best_square = row, square
        if visited == 0:
            break
    if best_row == NONE:
        return NONE
    column = grid.x.nearest[grid.visited[best_row]]
    grid.visited[best_row] += 1
    return int(grid.y.nearest[best_row] * grid.x.divisions + column)


@kernel
def find_nearest(grid: Grid, person: Person, women: bool, found: Indices) -> None:
    """Fill `found` with people of one sex, cell by cell in order of distance to the cell's centre.

    The grid must hold enough of them.
    """
    _rank_divisions(grid.x, person.x)
    _rank_divisions(grid.y, person.y)
    grid.visited[:] = 0
    count = 0
    while count < len(found):
        cell, slots = grid.cells[_next_cell(grid)], grid.slots
        for slot in range(cell.start, cell.stop):
            found[count] = slots[slot].who
            count += slots[slot].is_woman == women
            if count == len(found):
                break
