"""Agent files: a row for each agent, and a column for any of the fields."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from simpact.errors import ConfigError, Problem
from simpact.faststi.fields import FEMALE, LATEST_TIMER, MALE, AgentColumn, Field
from simpact.faststi.inputs.headings import (
    header_error,
    named_column,
    read_named_table,
    warn_of_empty_cells,
)
from simpact.faststi.inputs.parameters import GroupSettings
from simpact.faststi.limits import OLDEST_AT_ENTRY
from simpact.faststi.plugin import Extensions
from simpact.faststi.units import YEAR
from simpact.readers import NumberTable, Source

Integers = npt.NDArray[np.int64]
Numbers = npt.NDArray[np.float64]

_NOBODY = -1
_LARGEST_ID = 2**32 - 2
_LARGEST_WHOLE = 2**53
_ADVICE = ". An agent file needs a header, which names a field for each column"


@dataclass(frozen=True, eq=False)
class AgentFile:
    """The agents in order of id, with both sides of every link."""

    ids: Integers
    #: The agents in the order of the file's rows.
    file_order: Integers
    #: The fields that the file gives, other than ids and links. Ages are in minutes.
    columns: dict[AgentColumn, Numbers]
    #: For each agent and link. A partner is a position in these arrays, or -1.
    partners: Integers
    timers: Integers


def read_agent_file(
    source: Source, settings: GroupSettings, extensions: Extensions, warnings: list[Problem]
) -> AgentFile:
    """Read an agent file, or raise a `ConfigError` that names the line at fault."""
    table = read_named_table(source, settings.csv_delimiter)
    given: dict[AgentColumn, Numbers] = {}
    for index, heading in enumerate(table.header or ()):
        column = named_column(table, heading, extensions, _ADVICE)
        if column in given:
            raise header_error(table, f"{heading} repeats a field of an earlier column")
        given[column] = _read_column(table, index, column, settings, extensions, warnings)
    counted = [index for index, column in enumerate(given) if column.field != Field.PARTNERS]
    warn_of_empty_cells(table, counted, warnings)
    if AgentColumn(Field.ORIENTATION) in given:
        _convert_orientation(table, given)

    rows = np.arange(len(table.lines))
    ids = given.pop(AgentColumn(Field.ID), rows).astype(np.int64)
    by_id = np.argsort(ids, kind="stable")
    is_repeat = np.zeros(len(rows), np.bool_)
    is_repeat[by_id[1:]] = np.diff(ids[by_id]) == 0
    _refuse(table, is_repeat, "the id {} is that of an earlier row too", ids)
    position = np.argsort(by_id)

    partners, timers = _read_links(table, given, ids, settings.mutual_csv_partners)
    partners = np.where(partners == _NOBODY, _NOBODY, position[partners])
    links = (Field.PARTNERS, Field.RELCHANGE, Field.NUM_PARTNERS)
    columns = {key: values[by_id] for key, values in given.items() if key.field not in links}
    return AgentFile(ids[by_id], position, columns, partners[by_id], timers[by_id])


def _refuse(
    table: NumberTable,
    is_wrong: npt.NDArray[np.bool_],
    message: str,
    *shown: npt.NDArray[np.generic],
) -> None:
    """Raise for the first few rows that are wrong, each with its own values in the message."""
    problems = [
        table.problem(message.format(*(f"{values[row]:.15g}" for values in shown)), int(row))
        for row in np.flatnonzero(is_wrong)[:5]
    ]
    if problems:
        raise ConfigError(problems)


def _read_column(
    table: NumberTable,
    index: int,
    column: AgentColumn,
    settings: GroupSettings,
    extensions: Extensions,
    warnings: list[Problem],
) -> Numbers:
    name = (table.header or ())[index].replace("{", "{{").replace("}", "}}")
    values = table.numbers(index, empty=_NOBODY if column.field == Field.PARTNERS else 0)[:, 0]
    if column.field == Field.AGE:
        unit = 1 if name.strip().lower().startswith("birth") else settings.age_input_time_step
        is_wrong = (values < 0) | (values > OLDEST_AT_ENTRY * YEAR / unit)
        message = f"{name}: expected an age from 0 to {OLDEST_AT_ENTRY} years, not {{}}"
        _refuse(table, is_wrong, message, values)
        return np.floor(values * unit)

    low, high = 0, 255
    if column.field == Field.OWN:
        if isinstance(list(extensions.fields.values())[column.slot], float):
            _refuse(table, np.isinf(values), f"{name}: expected a finite number")
            return values
        low, high = -_LARGEST_WHOLE, _LARGEST_WHOLE
    elif column.field == Field.ID:
        high = _LARGEST_ID
    elif column.field == Field.PARTNERS:
        values, low, high = np.maximum(values, _NOBODY), _NOBODY, _LARGEST_ID
    elif column.field in (Field.RELCHANGE, Field.ITER_CURED, Field.ITER_DEATH):
        values, high = _read_ticks(table, index, values, warnings), LATEST_TIMER
    is_wrong = (values != np.floor(values)) | (values < low) | (values > high)
    message = f"{name}: expected a whole number from {low} to {high}, not {{}}"
    _refuse(table, is_wrong, message, values)
    return values


def _read_ticks(
    table: NumberTable, index: int, values: Numbers, warnings: list[Problem]
) -> Numbers:
    """FastSTI drops a fraction, and has no negative ticks: they wrap round to the far future."""
    ticks = np.trunc(values)
    if len(rows := np.flatnonzero(ticks < 0)):
        message = f"{(table.header or ())[index]}: a negative tick means never, as in FastSTI"
        warnings.append(table.problem(message, int(rows[0])))
    return np.where(ticks < 0, LATEST_TIMER, np.minimum(ticks, LATEST_TIMER))


def _convert_orientation(table: NumberTable, given: dict[AgentColumn, Numbers]) -> None:
    """Turn 0 and 1 (other or same sex), or 0 to 3 (MSM, MSW, WSM, WSW), into a preferred sex."""
    sex_column, preferred_column = AgentColumn(Field.SEX), AgentColumn(Field.SEX_PREFERRED)
    if preferred_column in given:
        raise header_error(table, "give either sex_preferred or orientation, not both")
    codes = given.pop(AgentColumn(Field.ORIENTATION))
    is_standard = codes <= 3
    if (is_standard & (codes >= 2)).any():
        implied = np.where(is_standard, codes // 2, MALE)
        sex = given.setdefault(sex_column, implied)
        message = "orientation {} (0 to 3 are MSM, MSW, WSM and WSW) does not go with sex {}"
        _refuse(table, is_standard & (sex != implied), message, codes, sex)
        preferred = codes % 2
    else:
        sex = given.get(sex_column, np.zeros(len(codes)))
        if is_standard.any() and (sex[is_standard] == MALE).all():
            raise header_error(
                table,
                "orientation is ambiguous when all are men: 0 may mean heterosexual or MSM; "
                "give sex_preferred instead",
            )
        preferred = np.where(codes == 1, sex, np.where(sex == MALE, FEMALE, MALE))
    given[preferred_column] = np.where(is_standard, preferred, codes)


def _read_links(
    table: NumberTable, given: dict[AgentColumn, Numbers], ids: Integers, completes: bool
) -> tuple[Integers, Integers]:
    """Each row's partners, as rows, and timers; with no gap between the links."""
    count = len(ids)
    slots = sorted(column.slot for column in given if column.field == Field.PARTNERS)

    def stacked(field: Field, wanted: list[int]) -> Integers:
        result = np.zeros((count, len(wanted)), np.int64)
        for index, slot in enumerate(wanted):
            result[:, index] = given.get(AgentColumn(field, slot), 0)
        return result

    named = stacked(Field.PARTNERS, slots)
    owner, partner = _named_links(table, named, ids)
    timer = stacked(Field.RELCHANGE, slots)[named != _NOBODY]
    is_one_sided = ~np.isin(partner * count + owner, owner * count + partner)
    if not completes:
        message = "agent {} does not name this one in return, and mutual_csv_partners is 0"
        _refuse_links(table, owner[is_one_sided], message, ids[partner[is_one_sided]])

    own_count = np.bincount(owner, minlength=count)
    owners = np.concatenate([owner, partner[is_one_sided]])
    order = np.argsort(owners, kind="stable")
    owners = owners[order]
    others = np.concatenate([partner, owner[is_one_sided]])[order]
    slot = np.arange(len(owners)) - np.searchsorted(owners, owners)
    is_extra = slot >= len(slots)
    message = (
        "agent {} names this one, who already has another partner; "
        "concurrent partners need more columns (partners_1, partners_2)"
    )
    _refuse_links(table, owners[is_extra], message, ids[others[is_extra]])
    if (stated := given.get(AgentColumn(Field.NUM_PARTNERS))) is not None:
        is_wrong = (stated != 0) & (stated != own_count)
        is_wrong &= stated != np.bincount(owners, minlength=count)
        _refuse(table, is_wrong, "num_partners is {}, unlike the number of partners", stated)

    width = int(slot.max(initial=0)) + 1
    partners = np.full((count, width), _NOBODY)
    timers = np.zeros((count, width), np.int64)
    partners[owners, slot] = others
    timers[owners, slot] = np.concatenate([timer, timer[is_one_sided]])[order]
    # A row that names nobody keeps its own first timer, whether or not another row names it.
    timers[own_count == 0, 0] = stacked(Field.RELCHANGE, [0])[own_count == 0, 0]
    return partners, timers


def _named_links(table: NumberTable, named: Integers, ids: Integers) -> tuple[Integers, Integers]:
    """The row that gives each link, and the row of the partner that it names."""
    owner = np.nonzero(named != _NOBODY)[0]
    wanted = named[named != _NOBODY]
    by_id = np.argsort(ids)
    partner = by_id[np.searchsorted(ids, wanted, sorter=by_id).clip(max=len(ids) - 1)]
    is_repeat = np.ones(len(owner), np.bool_)
    is_repeat[np.unique(owner * len(ids) + partner, return_index=True)[1]] = False
    for is_wrong, message in (
        (ids[partner] != wanted, "the partner {} is not the id of any agent"),
        (partner == owner, "agent {} is its own partner; write -1 for none"),
        (is_repeat, "the partner {} is named twice"),
    ):
        _refuse_links(table, owner[is_wrong], message, wanted[is_wrong])
    return owner, partner


def _refuse_links(table: NumberTable, rows: Integers, message: str, ids: Integers) -> None:
    shown = np.full(len(table.lines), _NOBODY)
    shown[rows] = ids
    _refuse(table, shown != _NOBODY, message, shown)
