"""The table of the ages at the start: bands of age, with a weight for men and one for women."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.config.age_columns import AgeColumns, Series, find_columns, is_heading
from simpact.errors import ConfigError, Problem
from simpact.parameters.bins import bins, edge_faults, mass_faults
from simpact.parameters.distributions import Distribution
from simpact.readers import Source, TextTable, quote, read_records
from simpact.readers.bands import Band, ends, parse_band
from simpact.readers.first_row import first_row_doubts, read_past_dummy
from simpact.readers.labels import Meaning, meaning, words
from simpact.readers.limits import FAULTS_LISTED
from simpact.readers.notation import is_numeric
from simpact.readers.rows import is_missing

_NEGLIGIBLE_WEIGHT = 1e-7
_LARGEST_REMEMBERED = 2**16
#: An open band ends at this age, but is at least this wide.
_OLDEST, _NARROWEST_OPEN_BAND = 100, 5
#: If no more of a sex are in an open band, its end does not merit a warning.
_NEGLIGIBLE_SHARE = 1e-3
_COLUMNS_TRIED = 6
_UNKNOWN_AGE = {"unknown", "stated", "unspecified", "inconnu", "declare", "ignorado", "unbekannt"}
_SHORTER_UNITS = frozenset(
    words("month months week weeks day days mois semaines jours meses semanas días monate maanden")
)
_COMMA_IN_A_BAND = re.compile(r"(?:^|(?<=,)) *([\[(][\d.]+, ?(?:[\d.]+|[Ii]nf)[\])])(?=,|$)", re.M)


class AgeDistributions(NamedTuple):
    """The age distribution of each sex, and what is doubtful about the table."""

    men: Distribution
    women: Distribution
    warnings: tuple[Problem, ...]


class _Entry(NamedTuple):
    """One band of one sex. The weight is None if its cell is empty."""

    band: Band
    weight: float | None
    row: int


def read_ages(source: Source, *, has_men: bool = True, has_women: bool = True) -> AgeDistributions:
    """Read the table. A sex that the population lacks may have weights that are all 0."""
    read = _read_remembered if len(source.content) <= _LARGEST_REMEMBERED else _read
    return read(source, has_men, has_women)


def _read(source: Source, has_men: bool, has_women: bool) -> AgeDistributions:
    warnings: list[Problem] = []
    read = partial(_read_sexes, present={"men": has_men, "women": has_women})
    men, women = read_past_dummy(source.as_table(), read, warnings)
    return AgeDistributions(men, women, tuple(dict.fromkeys(warnings)))


#: The runs of a study share a table. A source is its bytes, so an edited file is another source.
_read_remembered = lru_cache(maxsize=4)(_read)


def _read_sexes(
    source: Source, warnings: list[Problem], present: dict[str, bool]
) -> list[Distribution]:
    table = _read_cells(source)
    warnings += first_row_doubts(source, table.layout)
    try:
        return _read_columns(table, find_columns(table, warnings), warnings, present)
    except ConfigError:
        if not source.is_stored:
            raise
        # The run's people exist already, and an earlier release may have gone by position.
        table = read_records(source, is_heading, needs_header=False, min_columns=3)
        width, rows = len(table.rows[0]), range(len(table.rows))
        for age, men, women in permutations(range(min(width, _COLUMNS_TRIED)), 3):
            with suppress(ConfigError):
                columns = AgeColumns(age, None, Series(rows, men), Series(rows, women))
                return _read_columns(table, columns, warnings, present)
        raise


def _read_columns(
    table: TextTable, columns: AgeColumns, warnings: list[Problem], present: dict[str, bool]
) -> list[Distribution]:
    table = _with_thousands(table, columns, warnings)
    if (names := table.layout.names) and _SHORTER_UNITS.intersection(words(names[columns.age])):
        message = f"{table.layout.describe(columns.age)} is read in years; convert it to years"
        warnings.append(table.header_problem(message))
    problems: list[Problem] = []
    found = []
    for (sex, is_present), series in zip(
        present.items(), (columns.men, columns.women), strict=True
    ):
        try:
            entries = _entries(table, columns, series, warnings)
            found.append(_distribution(table, columns, entries, sex, is_present, warnings))
        except ConfigError as error:
            problems += error.problems
    if problems:
        raise ConfigError(sorted(dict.fromkeys(problems), key=lambda each: each.line or 0))
    return found


def _read_cells(source: Source) -> TextTable:
    text, count = _COMMA_IN_A_BAND.subn(r'"\1"', source.text())
    if count:
        source = replace(source, content=text.encode())
    table = read_records(source, is_heading, needs_header=False, min_columns=2)
    names = table.layout.names or ()
    if table.layout.first_column and len(names) == 2 and Meaning.AGE not in map(meaning, names):
        # The ages are the names of the rows.
        return read_records(source, is_heading, needs_header=False, min_columns=3)
    if len(table.rows[0]) < 2:
        raise source.error("expected a column of ages, then one of men and one of women")
    return table


def _with_thousands(table: TextTable, columns: AgeColumns, warnings: list[Problem]) -> TextTable:
    """Take ``12,345`` for thousands. If every weight is so written, decimals give the same."""
    notation = table.layout.notation
    weights = {*table.column(columns.men.column), *table.column(columns.women.column)}
    unclear = {cell for cell in weights if is_numeric(cell) and notation.read(cell) is None}
    if notation.decimal_comma or not unclear or any("," not in cell for cell in unclear):
        return table
    if any(notation.read(cell) for cell in weights):
        message = f"the comma in {quote(min(unclear))} is taken to mark thousands, not decimals"
        warnings.append(table.problem(message))
    grouped = replace(notation, thousands_marks=notation.thousands_marks | {","})
    return replace(table, layout=replace(table.layout, notation=grouped))


def _entries(
    table: TextTable, columns: AgeColumns, series: Series, warnings: list[Problem]
) -> list[_Entry]:
    """Read the rows of one sex, without any for all ages or for an unknown age."""
    entries, problems = [], []
    for row in series.rows:
        cells, line = table.rows[row], table.lines[row]
        label = cells[columns.age]
        if not any(map(str.isdigit, label)):
            if _UNKNOWN_AGE.intersection(words(label)):
                warnings.append(table.problem(f"the row {quote(label)} is left out", line))
                continue
            if any(meaning(word) is Meaning.TOTAL for word in words(label)):
                continue
        column = columns.age
        try:
            band = Band(table.number(label)) if is_numeric(label) else parse_band(label)
            if columns.age_end is not None:
                end = cells[column := columns.age_end]
                band = Band(band.low, math.inf if is_missing(end) else table.number(end))
            cell = cells[column := series.column]
            entries.append(_Entry(band, table.number(cell) if cell else None, row))
        except ValueError as error:
            problems.append(table.problem(f"{table.layout.describe(column)}: {error}", line))
            if len(problems) == FAULTS_LISTED:
                break
    if problems:
        raise ConfigError(problems)
    _refuse_several_tables(table, columns, entries)
    # Single numbers, one row for each, are edges. Out of order, they are more likely mistyped.
    is_labelled = any(entry.band.high is not None for entry in entries[:-1])
    if is_labelled or len(series.rows) < len(table.rows):
        entries.sort(key=lambda entry: entry.band.low)
    return entries


def _refuse_several_tables(table: TextTable, columns: AgeColumns, entries: list[_Entry]) -> None:
    """Name the column, such as the year or the country, for which the ages start again."""
    first_rows: dict[Band, int] = {}
    people = (columns.men.column, columns.women.column)
    keys = [
        column
        for column, name in enumerate(table.layout.names or ())
        if name and column not in people and meaning(name) is None
        if not {"id", "order"}.intersection(words(name))
    ]
    for band, _, row in entries:
        earlier = table.rows[first_rows.setdefault(band, row)]
        for column in keys:
            one, other = earlier[column], table.rows[row][column]
            if one != other:
                message = (
                    f"the ages repeat, for {quote(one)} and {quote(other)} in "
                    f"{table.layout.describe(column)}; keep the rows of only one"
                )
                raise ConfigError([table.problem(message, table.lines[row])])


def _distribution(
    table: TextTable,
    columns: AgeColumns,
    entries: list[_Entry],
    sex: str,
    is_present: bool,
    warnings: list[Problem],
) -> Distribution:
    lines = [table.lines[entry.row] for entry in entries]
    masses = np.array([entry.weight or 0 for entry in entries], dtype=np.float64)
    if not entries:
        if is_present:
            raise ConfigError([table.problem(f"has no rows for {sex}")])
        return bins(np.array([0, _OLDEST]), np.ones(1))
    edges = np.array(_edges(table, columns, entries, masses, warnings))
    masses = masses[: len(edges) - 1]

    faults = [(row, f"age: {message}") for row, message in edge_faults(edges)]
    if edges[0] < 0:
        faults.append((0, f"expected an age >= 0, not {edges[0]:g}"))
    if len(masses) and (is_present or masses.any()):
        faults += [(row, f"{sex}: {message}") for row, message in mass_faults(masses, closed=False)]
    if faults:
        lines.append(lines[-1])
        raise ConfigError(
            table.problem(message, None if row is None else lines[row]) for row, message in faults
        )
    empty = [lines[row] for row in range(len(masses)) if entries[row].weight is None]
    warnings += (table.problem("empty weights count as 0", line) for line in empty[:1])
    # Nobody draws from the distribution of an absent sex, but it should be a valid one.
    return bins(edges, masses if masses.any() else masses + 1)


def _edges(
    table: TextTable,
    columns: AgeColumns,
    entries: list[_Entry],
    masses: npt.NDArray[np.float64],
    warnings: list[Problem],
) -> list[float]:
    """Return where each band starts, and where the last with people in it ends."""
    bands = [entry.band for entry in entries]
    *inner, end = ends(bands)
    for stop, (_, following) in zip(inner, pairwise(entries), strict=True):
        if stop != following.band.low:
            message = (
                f"expected a band from age {stop:g}, where the one before ends, not from "
                f"{following.band.low:g}; bands must not overlap or leave a gap"
            )
            raise ConfigError([table.problem(message, table.lines[following.row])])
    starts = [band.low for band in bands]
    last, line = starts[-1], table.lines[entries[-1].row]
    if end is not None and end < math.inf:
        return [*starts, end]
    if abs(masses[-1]) <= _NEGLIGIBLE_WEIGHT:
        return starts
    widths = {following - start for start, following in pairwise(starts)}
    is_even = len(starts) > 2 and len(widths) == 1
    # Simpact Cyan's form lists edges, of which the last is as much its author's to choose.
    lists_edges = columns.men.column != columns.women.column
    if end is None and is_even and widths == {1}:
        end = last + 1
    elif lists_edges and all(band.high is None for band in bands[:-1]) and not (end and is_even):
        message = (
            f"the last band, from age {last:g}, has people but no upper end; "
            "add a row with that end and weights of 0"
        )
        raise ConfigError([table.problem(message, line)])
    else:
        end = max(last + _NARROWEST_OPEN_BAND, _OLDEST)
    if end > last + 1 and masses[-1] > _NEGLIGIBLE_SHARE * sum(masses.tolist()):
        message = (
            f"the last band has no upper end, so its people are spread evenly from age {last:g} to "
            f"{end:g}; to choose the end, write it as in {last:g}-{end - 1:g}"
        )
        warnings.append(table.problem(message, line))
    return [*starts, end]
