"""The table of the ages at the start: age, weight of men, weight of women."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError, Problem
from simpact.parameters.bins import bins, edge_faults, mass_faults
from simpact.parameters.distributions import Distribution
from simpact.readers import Source, Table, read_table

_ROLES = ("age", "men", "women")
_WORDS = (
    {"age", "ages", "agegroup"},
    {"male", "males", "man", "men", "percentmale"},
    {"female", "females", "woman", "women", "percentfemale"},
)
_OPEN_BAND = re.compile(r"(\d+(?:\.\d+)?) *\+")
_NEGLIGIBLE_WEIGHT = 1e-7
_LARGEST_REMEMBERED = 2**16


class Ages(NamedTuple):
    """The age distribution of each sex, and what is doubtful about the table."""

    men: Distribution
    women: Distribution
    warnings: tuple[Problem, ...]


def read_ages(source: Source, *, has_men: bool = True, has_women: bool = True) -> Ages:
    """Read the table. A sex that the population lacks may have weights that are all 0."""
    read = _read_remembered if len(source.content) <= _LARGEST_REMEMBERED else _read
    return read(source, has_men, has_women)


def _read(source: Source, has_men: bool, has_women: bool) -> Ages:
    table = read_table(source, min_columns=3)
    columns = _find_columns(table)
    values, warnings = _numbers(table, columns)
    ages = values[:, 0]
    problems = [table.problem(f"age: {message}", row) for row, message in edge_faults(ages)]
    if ages[0] < 0:
        problems.append(table.problem(f"expected an age >= 0, not {ages[0]:g}", 0))
    if np.abs(values[-1, 1:]).max() > _NEGLIGIBLE_WEIGHT:
        message = (
            f"the last band, from age {ages[-1]:g}, has people but no upper end; "
            "add a row with that end and weights of 0"
        )
        problems.append(table.problem(message, len(ages) - 1))

    weights = values[:-1, 1:].T
    for role, masses, present in zip(_ROLES[1:], weights, (has_men, has_women), strict=True):
        if len(masses) and (present or masses.any()):
            faults = mass_faults(masses, closed=False)
            problems += [table.problem(f"{role}: {message}", row) for row, message in faults]
    if problems:
        raise ConfigError(problems)
    # Nobody draws from the distribution of an absent sex, but it should be a valid one.
    men, women = (bins(ages, masses if masses.any() else masses + 1) for masses in weights)
    return Ages(men, women, tuple(warnings))


#: The runs of a study share a table. A source is its bytes, so an edited file is another source.
_read_remembered = lru_cache(maxsize=4)(_read)


def _numbers(table: Table, columns: list[int]) -> tuple[npt.NDArray[np.float64], list[Problem]]:
    """Return the three columns, allowing for an age such as ``85+`` and for empty weights."""
    values = table.values[:, columns]
    last = len(values) - 1
    if open_band := _OPEN_BAND.fullmatch(table.texts.get((last, columns[0]), "")):
        values[last, 0] = float(open_band[1])
    empty = table.empty[:, columns[1:]]
    values[:, 1:][empty] = 0
    faulty = np.argwhere(np.isnan(values))[:5]
    if len(faulty):
        raise ConfigError(table.cell_problem(int(row), columns[role]) for row, role in faulty)
    rows = np.flatnonzero(empty[:-1].any(axis=1))[:1]
    return values, [table.problem("empty weights count as 0", int(row)) for row in rows]


def _find_columns(table: Table) -> list[int]:
    """Return the columns of age, men and women: where their names say, or else the first three."""
    for names in (table.header or (), *reversed(table.titles)):
        named = columns_by_name(names)
        if sum(map(bool, names)) >= 3 and any(named):
            break
    else:
        named = columns_by_name(table.header or ())

    found = [
        role if role in choices else choices[0] if len(choices) == 1 else None
        for role, choices in enumerate(named)
    ]
    in_place = all(not choices or role in choices for role, choices in enumerate(named))
    if in_place:
        return [0, 1, 2]
    unnamed = [column for column in range(table.values.shape[1]) if column not in found]
    if found.count(None) == 1 and (len(unnamed) == 1 or (not named[0] and 0 in unnamed)):
        found[found.index(None)] = unnamed[0]
    columns = [column for column in found if column is not None and column < table.values.shape[1]]
    if len(columns) < 3:
        message = (
            "cannot tell which columns hold the age, the men and the women; "
            "name them Age, Percent Male and Percent Female"
        )
        raise ConfigError([Problem(message, table.name, table.header_line)])
    return columns


def columns_by_name(names: Sequence[str]) -> list[list[int]]:
    """Return, for age, men and women in turn, the columns whose names say that they hold it."""
    words = [
        set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
        for name in names
    ]
    age, men, women = (
        [column for column, found in enumerate(words) if found & known] for known in _WORDS
    )
    if not (men or women):
        # Alone, M may be short for the women in another language.
        men, women = ([c for c, found in enumerate(words) if letter in found] for letter in "mf")
        if not (men and women):
            men, women = [], []
    return [
        [column for column in age if column not in men + women],
        [column for column in men if column not in women],
        [column for column in women if column not in men],
    ]
