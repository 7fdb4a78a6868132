"""Which cells of an age table hold the ages, and which the people of each sex."""

from collections.abc import Sequence
from typing import NamedTuple

from simpact.errors import ConfigError, Problem
from simpact.readers import TextTable, quote
from simpact.readers.labels import Meaning, meaning, meanings, words
from simpact.readers.notation import is_numeric

_AGE, _MEN, _WOMEN = _ROLES = (Meaning.AGE, Meaning.MEN, Meaning.WOMEN)
_STARTS = {"start", "from", "min", "low", "lower", "agestart", "startage"}
_ENDS = {"end", "to", "max", "high", "upper", "ageend", "endage"}
_CODES = {"id", "code", "span", "order"}
_TIMES = {"year", "time", "period", "date"}
#: What R, pandas and Cyan's wrappers call columns that have no name.
_PLACEHOLDERS = {"v", "x", "col", "column"}
_ADVICE = "name them Age, Percent Male and Percent Female"


class Series(NamedTuple):
    """The rows and the column that hold the people of one sex."""

    rows: Sequence[int]
    column: int


class AgeColumns(NamedTuple):
    """`age_end` is the column with the upper end of each band, if there is one."""

    age: int
    age_end: int | None
    men: Series
    women: Series


def is_heading(cell: str) -> bool:
    """Say whether a cell could name a column of an age table."""
    return meaning(cell) is not None


def names_its_columns(names: Sequence[str]) -> bool:
    """Say whether these headings tell the ages, and the people, without regard to position."""
    found = set(meanings(names))
    sexes = found & {_MEN, _WOMEN}
    has_amount = bool(found & {Meaning.AMOUNT, Meaning.TOTAL})
    return _AGE in found and (len(sexes) == 2 or (has_amount and not sexes))


def find_columns(table: TextTable, warnings: list[Problem]) -> AgeColumns:
    """Go by the headings. Where they leave a doubt, warn or refuse."""
    names = _headings(table)
    found = meanings(names)
    age, age_end = _age_columns(table, names, found)
    men, women = ([c for c, each in enumerate(found) if each is sex] for sex in (_MEN, _WOMEN))
    every_row = range(len(table.rows))
    if len(men) == len(women) == 1:
        others = [column for column in range(len(names)) if column not in men + women]
        if age is None and len(others) == 1:
            age = others[0]
        if age is not None:
            return AgeColumns(age, age_end, Series(every_row, men[0]), Series(every_row, women[0]))
    elif age is not None and not (men or women):
        amount = _amount_column(table, names, found)
        if (sexes := _sexes(table, names, found, age)) is not None:
            if amount is None:
                raise _unclear(table, "the numbers of people", "name that one Value")
            return AgeColumns(
                age, age_end, *(Series(_rows_of(sexes, s), amount) for s in _ROLES[1:])
            )
        if amount is not None and not _others_vary(table, names, found, amount):
            return AgeColumns(age, age_end, Series(every_row, amount), Series(every_row, amount))
    age, *people = _by_position(table, names, found, warnings)
    return AgeColumns(age, None, *(Series(every_row, column) for column in people))


def _headings(table: TextTable) -> list[str]:
    """The header; or, if that has only units, the row above; or a comment in its place."""
    layout, width = table.layout, len(table.rows[0])
    titles = (row.cells[layout.first_column :] for row in reversed(layout.titles))
    for names in (layout.names or (), *titles, layout.remark):
        if sum(map(bool, names)) >= min(width, 3) and {_MEN, _WOMEN} & {*meanings(names[:width])}:
            return [*names, *[""] * width][:width]
    header = layout.names or ()
    has_meaning = any(not _PLACEHOLDERS.issuperset(words(name)) for name in header)
    return list(header) if has_meaning else [""] * width


def _age_columns(
    table: TextTable, names: list[str], found: list[Meaning | None]
) -> tuple[int | None, int | None]:
    """Of several columns about age, prefer that with the labels, then a start and an end."""
    if found[:3] == list(_ROLES):
        return 0, None
    ages = {c: set(words(names[c])) for c, each in enumerate(found) if each is _AGE}
    ages = ages or {c: {*words(n)} for c, n in enumerate(names) if words(n) in (["from"], ["to"])}
    ages = {column: said for column, said in ages.items() if not said & _CODES}
    labelled = [column for column in ages if not all(map(is_numeric, table.column(column)))]
    starts, ends = ([c for c, said in ages.items() if said & marks] for marks in (_STARTS, _ENDS))
    labelled = [column for column in labelled if not ages[column] & (_STARTS | _ENDS)]
    if len(labelled) != 1 and len(starts) == 1:
        return starts[0], ends[0] if len(ends) == 1 and ends != starts else None
    choices = labelled or [column for column in ages if not ages[column] & _ENDS]
    return choices[0] if len(choices) == 1 else None, None


def _amount_column(table: TextTable, names: list[str], found: list[Meaning | None]) -> int | None:
    named = [c for c, each in enumerate(found) if each in (Meaning.AMOUNT, Meaning.TOTAL)]
    plainest = [column for column in named if words(names[column]) == ["value"]]
    if len(choices := plainest or named) == 1:
        return choices[0]
    unknown = [c for c, each in enumerate(found) if each is None and names[c]]
    has_sexes = Meaning.SEX in found and len(names) == 3
    return unknown[0] if has_sexes and len(unknown) == 1 else None


def _others_vary(
    table: TextTable, names: list[str], found: list[Meaning | None], amount: int
) -> bool:
    """Say whether another column could hold people too."""
    return any(
        len(set(cells := table.column(column))) > 1 and is_numeric(cells[0])
        for column, name in enumerate(names)
        if name and column != amount and found[column] is not _AGE
        if not set(words(name)) & (_CODES | _TIMES)
    )


def _sexes(
    table: TextTable, names: list[str], found: list[Meaning | None], age: int
) -> list[Meaning | None] | None:
    """Return the sex of each row, if the table is in long form."""
    named = [c for c, each in enumerate(found) if each is Meaning.SEX]
    named = [column for column in named if "ratio" not in words(names[column])]
    faults = []
    for column in named:
        cells = table.column(column)
        labels = list(dict.fromkeys(cells))
        known = dict(zip(labels, meanings(labels), strict=True))
        unknown = [cell for cell in labels if known[cell] not in (_MEN, _WOMEN, Meaning.TOTAL)]
        if not unknown:
            return [known[cell] for cell in cells]
        message = f"expected male, female or both, not {quote(unknown[0])}"
        if is_numeric(unknown[0]):
            message += ", since sources differ in how they number the sexes"
        line = table.lines[cells.index(unknown[0])]
        faults.append(table.problem(f"{table.layout.describe(column)}: {message}", line))
    # Where each age has one row, "Sex 1" and "Sex 2" are columns of people.
    if faults and len(set(table.column(age))) < len(table.rows):
        raise ConfigError(faults[:1])
    return None


def _rows_of(sexes: list[Meaning | None], sex: Meaning) -> list[int]:
    """The rows about both sexes count only if there are no others."""
    wanted = Meaning.TOTAL if set(sexes) == {Meaning.TOTAL} else sex
    return [row for row, each in enumerate(sexes) if each is wanted]


def _by_position(
    table: TextTable,
    names: list[str],
    found: list[Meaning | None],
    warnings: list[Problem],
) -> list[int]:
    """Return the columns of age, men and women, as far as no heading says otherwise."""
    named = [[column for column, each in enumerate(found) if each is role] for role in _ROLES]
    if len(names) == 2:
        if named[1] or named[2] or named[0] == [1]:
            raise _unclear(
                table, "the people of each sex", f"expected at least 3 columns; {_ADVICE}"
            )
        message = f"{table.layout.listing()}; column 2 is taken for the people of both sexes"
        warnings.append(table.header_problem(f"{message}. If so, name the columns Age and Value"))
        return [0, 1, 1]

    columns = [
        place if place in choices else choices[0] if len(choices) == 1 else None
        for place, choices in enumerate(named)
    ]
    free = [column for column in range(len(names)) if column not in columns]
    if all(not choices or place in choices for place, choices in enumerate(named)):
        columns = [0, 1, 2]
    elif columns.count(None) == 1 and (len(free) == 1 or (not named[0] and 0 in free)):
        columns[columns.index(None)] = free[0]
    chosen = [column for column in columns if column is not None]
    # Simpact Cyan runs with the first three columns of a table with commas, whatever they are.
    is_like_cyan = chosen == [0, 1, 2] and table.layout.delimiter == ","
    is_suspect = any(found[column] is Meaning.TOTAL for column in chosen) or (
        any(names) and (len(names) > 3 or not all(names[column] for column in chosen[1:]))
    )
    is_clear = all(named[1:]) or is_like_cyan or not is_suspect
    if len(chosen) < 3 or not is_clear:
        raise _unclear(table, "the age, the men and the women", _ADVICE)
    if any(names) or len(names) > 3:
        age, men, women = (
            quote(names[column]) if names[column] else f"column {column + 1}" for column in chosen
        )
        message = f"it is unclear which columns to read, so {age} is taken for the age, {men} for "
        warnings.append(table.header_problem(f"{message}men and {women} for women; {_ADVICE}"))
    return chosen


def _unclear(table: TextTable, what: str, advice: str) -> ConfigError:
    message = f"cannot tell which columns hold {what}: {table.layout.listing()}; {advice}"
    return ConfigError([table.header_problem(message)])
