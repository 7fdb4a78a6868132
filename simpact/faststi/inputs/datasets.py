"""Datasets: a row of values for every combination of some fields of an agent, or of two."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError, Problem
from simpact.faststi.fields import AgentColumn, Field
from simpact.faststi.inputs.headings import (
    header_error,
    named_column,
    read_named_table,
    warn_of_empty_cells,
)
from simpact.faststi.inputs.parameters import ValueColumns
from simpact.faststi.plugin import Extensions
from simpact.faststi.units import parse_period
from simpact.readers import NumberTable, Source, parse_integer, quote
from simpact.readers.notation import is_numeric

_MOST_VALUES = 255
_LARGEST_DIVISOR = 2**32
_ONE_ROW = "a dataset without keys has one row below its header"


@dataclass(frozen=True)
class KeyColumn:
    """Its key is min(floor(field / divisor), largest), and moves `stride` rows for each step."""

    column: AgentColumn
    divisor: int
    largest: int
    stride: int
    #: Whether it describes the partner, when the dataset is about two agents.
    of_partner: bool


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    keys: tuple[KeyColumn, ...]
    values: npt.NDArray[np.float64]
    header_line: int | None
    lines: npt.NDArray[np.int64]

    def check_use(self, key: str, use: ValueColumns, warnings: list[Problem]) -> None:
        """Make sure that the values suit the parameter that names this dataset."""
        width = self.values.shape[1]
        if width < use.needed:
            message = (
                f"{key} needs {use.needed} value columns, but this has {width}; "
                f"the last heading gives their number, as in name|{use.needed}"
            )
            raise ConfigError([Problem(message, self.name, self.header_line)])
        if use.are_periods:
            scale, shape = self.values[:, :2].T
            is_wrong = (scale < 0) | (shape < 0) | ((shape == 0) & (scale > 0))
            message = f"{key} needs a scale of at least 0 and a shape above 0"
            if problems := self._first(is_wrong, message):
                raise ConfigError(problems)
        if use.probabilities:
            chances = self.values[:, use.probabilities]
            message = (
                f"{key} holds probabilities, so a value above 1 acts as 1 and one below 0 as 0"
            )
            warnings += self._first(((chances < 0) | (chances > 1)).any(axis=1), message)

    def _first(self, rows: npt.NDArray[np.bool_] | np.bool_, message: str) -> list[Problem]:
        return [Problem(message, self.name, int(line)) for line in self.lines[rows][:1]]


def read_dataset(
    source: Source, delimiter: str, extensions: Extensions, warnings: list[Problem]
) -> Dataset:
    """Read a dataset, or raise a `ConfigError` that names the line at fault."""
    table = read_named_table(source, delimiter)
    headings = table.header or ()
    key_count = len(headings) - _count_values(table, headings)
    parsed = [_parse_key(table, heading, extensions) for heading in headings[:key_count]]
    cells = table.numbers(empty=0.0)
    warn_of_empty_cells(table, list(range(len(headings))), warnings)
    if len(rows := np.flatnonzero(~np.isfinite(cells).all(axis=1))):
        raise ConfigError([table.problem("expected finite numbers", int(rows[0]))])

    sizes = _key_sizes(table, cells[:, :key_count])
    # FastSTI's users and pandas name columns by whole numbers; a fraction is more likely data.
    if len(headings) == 1 and is_numeric(headings[0]) and not headings[0].isdigit():
        message = f"{quote(headings[0])} is taken for the header, not for a value: {_ONE_ROW}"
        warnings.append(Problem(message, table.name, table.header_line))
    first_of_partner = next((index for index, key in enumerate(parsed) if key[2]), 0)
    keys = []
    for index, (column, divisor, _) in enumerate(parsed):
        if column.field == Field.ORIENTATION and sizes[index] <= 2:
            column = AgentColumn(Field.SAME_SEX)
        if column.field == Field.AGE and divisor == 1:
            message = "age is in minutes, so it needs a divisor, as in age|YEAR"
            warnings.append(Problem(message, table.name, table.header_line))
        stride = math.prod(sizes[index + 1 :])
        keys.append(KeyColumn(column, divisor, sizes[index] - 1, stride, index >= first_of_partner))
    values = np.ascontiguousarray(cells[:, key_count:])
    return Dataset(table.name, tuple(keys), values, table.header_line, table.lines)


def _count_values(table: NumberTable, headings: tuple[str, ...]) -> int:
    _, bar, count = headings[-1].partition("|")
    most = min(len(headings), _MOST_VALUES)
    try:
        if 1 <= (number := parse_integer(count) if bar else 1) <= most:
            return number
    except ValueError:
        pass
    message = f"expected the number of value columns, from 1 to {most}, after the | in"
    raise header_error(table, f"{message} the last heading, {quote(headings[-1])}")


def _parse_key(
    table: NumberTable, heading: str, extensions: Extensions
) -> tuple[AgentColumn, int, bool]:
    """The field and divisor of ``field|divisor|~``, and whether it has the mark."""
    name, *options = (part.strip() for part in heading.split("|"))
    advice = (
        ". A dataset needs a header: fields first, then the values. With several values, the last "
        "heading gives their number, as in shape|2"
    )
    column = named_column(table, name, extensions, advice)
    is_marked = options[-1:] == ["~"]
    divisors = options[: len(options) - is_marked] or ["1"]
    try:
        if len(divisors) == 1 and 1 <= (divisor := parse_period(divisors[0])) <= _LARGEST_DIVISOR:
            return column, divisor, is_marked
    except ValueError:
        pass
    forms = "field, field|divisor or field|divisor|~, with a positive whole number or a period"
    raise header_error(table, f"expected {forms}, not {quote(heading)}")


def _key_sizes(table: NumberTable, keys: npt.NDArray[np.float64]) -> list[int]:
    """How many values each key has, once the rows are known to list all their combinations."""
    rows = len(keys)
    sizes = [int(largest) + 1 for largest in keys.max(axis=0).clip(0, rows)]
    counter = np.arange(rows + 1)
    expected = np.empty((rows + 1, len(sizes)), np.int64)
    for index in reversed(range(len(sizes))):
        counter, expected[:, index] = np.divmod(counter, sizes[index])

    def spelt(row: npt.NDArray[np.generic]) -> str:
        return ", ".join(f"{number:g}" for number in row)

    rule = "rows list every combination of the keys once, from 0, the last key changing fastest"
    wanted = math.prod(sizes)
    misplaced = np.flatnonzero((keys != expected[:-1]).any(axis=1)[:wanted])
    if len(misplaced):
        row = int(misplaced[0])
        fault = f"expected the keys {spelt(expected[row])} here, not {spelt(keys[row])}: {rule}"
    elif rows > wanted:
        row = wanted
        fault = f"one row too many: {rule if sizes else _ONE_ROW}"
    elif rows < wanted:
        row, fault = rows - 1, f"the row for the keys {spelt(expected[-1])} must follow: {rule}"
    else:
        return sizes
    raise ConfigError([table.problem(fault, row)])
