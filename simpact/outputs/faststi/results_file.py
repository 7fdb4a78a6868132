"""The reports in the results file of an earlier run: all of them, or the reason why not."""

import csv
import datetime
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from simpact.faststi.logged import Line, Output
from simpact.outputs.faststi.formats import COLUMNS, unmarked_text
from simpact.outputs.faststi.tables import Segment
from simpact.outputs.resaved import SavedTable
from simpact.outputs.stored_file import StoredFile
from simpact.readers import quote

_COLUMNS = COLUMNS[Output.RESULTS]
_USUAL = Line.__members__
_VALUE = r"(?a:-?(?:\d++(?:\.\d++)?(?:e[+-]\d+)?|nan|inf))\r?$"
_OPENING = (
    r'^(?P<opening>(?P<name>"(?:[^"\n]|"")*+"|[^"\n]*?)(?P<mark>[^\w."\n-])(?P<sim>[0-9]{1,9})'
    r"(?P=mark)(?P<num>[0-9]{1,9})(?P=mark)(?P<date>(?a:\d{4}-\d\d-\d\d))(?P=mark))"
)
_WHOLE_REPORT = r"\n(?P=opening)".join(f"{description}(?P=mark){_VALUE}" for description in _USUAL)
#: A line of a report as a run writes it, among whatever else shares its file. Where all the usual
#: lines of a report follow one another, it matches them at once, which is much faster.
REPORT_LINES = re.compile(
    rf"{_OPENING}(?:{_WHOLE_REPORT}|(?P<description>[^\W\d]\w*+)(?P=mark){_VALUE})", re.MULTILINE
)
USUAL_DESCRIPTION = re.compile(rf"\b(?:{'|'.join(_USUAL)})\b")
#: The lines of agents and of partnerships have this too.
DATED_CELL = re.compile(r"\d([^\w.\n-])\d{4}-\d\d-\d\d\1")
_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[ T]00:00:00)?", re.ASCII)


class _Row(NamedTuple):
    #: The line's number, or where it starts in the text.
    place: int
    name: str
    sim: str
    num: str
    date: str
    #: None stands for all the usual lines of a report.
    description: str | None


class Simulated(NamedTuple):
    group: str
    first_report: datetime.date


class Results(NamedTuple):
    #: The rows, as a run writes them.
    segments: list[Segment]
    #: By their numbers, in order.
    simulations: dict[int, Simulated]


def read_results(file: StoredFile, group_sizes: Mapping[str, int]) -> Results:
    """`group_sizes` has the number of simulations of any groups for which that is known."""
    found = _as_written(file)
    text, rows, segments = found or ("", *_resaved(file))
    if not rows:
        file.check_rows(0)
        file.refuse("holds no reports of a FastSTI model")
    try:
        simulations, reports = _follow(rows)
    except _FaultError as fault:
        message, place = fault.args
        file.refuse(message, _line_at(text, place) if found else place)
    file.check_rows(sum(1 if row.description else len(_USUAL) for row in rows))
    if file.rows is None:
        _check_groups(file, simulations, reports, group_sizes)
    return Results(segments, dict(sorted(simulations.items())))


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _as_written(file: StoredFile) -> tuple[str, list[_Row], list[Segment]] | None:
    """None if the file seems to have been saved again."""
    with file.open() as stream:
        content = stream.read()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    lines = list(REPORT_LINES.finditer(text))
    names = {line.group("name", "mark") for line in lines}
    if not lines or any(mark in name and name[0] != '"' for name, mark in names):
        return None
    above = (re.findall(r"\w+", line) for line in text[: lines[0].start()][:4096].split("\n"))
    if any(set(words) == set(_COLUMNS) and tuple(words) != _COLUMNS for words in above):
        return None
    rows = [_Row(line.start(), *line.group(*_Row._fields[1:])) for line in lines]

    gaps = list(_gaps(text, lines))
    described = "|".join({*_USUAL, *(row.description for row in rows if row.description)})
    description = re.compile(rf"(?<=[^\w\n])(?:{described})\b")
    if damaged := next(_lines_with(description, gaps), None):
        place, line = damaged
        others = (other for _, gap in gaps for other in gap.split("\n"))
        is_shared = any(DATED_CELL.search(x) and not description.search(x) for x in others)
        if len({mark for _, mark in names}) == 1 and not is_shared and "\n" in text[place:]:
            return None
        message = f"is damaged or cut short: expected {', '.join(_COLUMNS)}, not {quote(line)}"
        file.refuse(message, _line_at(text, place))
    # A whole report ends with the time that it took, on which nothing depends.
    if lines[-1].end() < len(text) or rows[-1].description not in (None, Line.TIME_TAKEN.name):
        file.check_ending(len(content), content, text.count("\n") + 1)
    segments = [
        Segment(mark, "".join(f"{line[0]}\n" for line in run).encode())
        for mark, run in itertools.groupby(lines, lambda line: line["mark"])
    ]
    return text, rows, segments


def _lines_with(
    description: re.Pattern[str], gaps: Sequence[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    """Each with its place. A header of agents, which may have such a field, has no digit."""
    for start, gap in gaps:
        if description.search(gap):
            for line in re.finditer(".+", gap):
                if description.search(line[0]) and re.search(r"\d", line[0]):
                    yield start + line.start(), line[0]


def _gaps(text: str, lines: Sequence[re.Match[str]]) -> Iterator[tuple[int, str]]:
    """What lies between these lines, and where."""
    start = 0
    for line in lines:
        if line.start() > start:
            yield start, text[start : line.start()]
        start = line.end() + 1
    if start < len(text):
        yield start, text[start:]


def _resaved(file: StoredFile) -> tuple[list[_Row], list[Segment]]:
    source = file.source()
    has_header = re.search(r"(?i)\bdescription\b", source.text()[:4096])
    table = SavedTable(file, _COLUMNS if has_header else None, source)
    positions = table.positions(_COLUMNS) if has_header else None
    rows, text = list[_Row](), io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    for row in table.rows(table.layout.first_line if positions else 1):
        usual = next((at for at, cell in enumerate(row.cells) if cell in _USUAL), None)
        if positions is None:
            if usual is None and not USUAL_DESCRIPTION.search(" ".join(row.cells)):
                continue  # a title, or headings that some program made up
            start = max((usual or 0) - _COLUMNS.index("description"), 0)
            positions = list(range(start, start + len(_COLUMNS)))
        if usual is None and (table.layout.is_footnote(row) or set(_COLUMNS[1:]) <= set(row.cells)):
            continue
        if len(row.cells) <= max(positions) or any(
            row.cells[max(len(table.headings), max(positions) + 1) :]
        ):
            message = f"expected a cell each for {', '.join(_COLUMNS)}, but found {row.extent}"
            file.refuse(message, row.line)
        cells = _in_usual_form(table, row.line, *(row.cells[at] for at in positions))
        rows.append(_Row(row.line, *cells[:-1]))
        writer.writerow(cells)
    return rows, [Segment(";", text.getvalue().encode())]


def _in_usual_form(table: SavedTable, line: int, *cells: str) -> list[str]:
    name, sim, num, date, description, value = cells
    numbers = table.whole(sim, "sim", line), table.whole(num, "num", line)
    if not (day := _DATE.fullmatch(date)):
        message = f"expected a date such as 2018-01-31, not {quote(date)}; save dates in that form"
        table.file.refuse(message, line)
    if not description:
        table.file.refuse("the description is empty", line)
    is_count = description in _USUAL and "AGE" not in description and "RATE" not in description
    number = table.real(value, "value", line, is_optional=not is_count)
    return [name, *map(str, numbers), "-".join(day.groups()), description, repr(number)]


class _FaultError(Exception):
    """Its arguments are a message and a place."""


def _follow(rows: Sequence[_Row]) -> tuple[dict[int, Simulated], Counter[int]]:
    """The simulations, and their numbers of reports.

    Their lines may be mixed, but each has whole reports, in order of time.
    """
    present = {row.description for row in rows}
    usual = [description for description in _USUAL if description in present or None in present]
    following = dict(itertools.pairwise([*usual, *usual[:1]]))
    opening = usual[0] if usual else ""
    simulations: dict[int, Simulated] = {}
    reports: Counter[int] = Counter()
    #: By simulation: its name and num, the date of its latest report, and the line that is due.
    states: dict[str, list[str]] = {}
    for place, name, sim, num, date, description in rows:
        if (state := states.get(sim)) is None:
            state = states[sim] = [name, num, date, opening]
            simulations[int(sim)] = Simulated(_group_name(name), _day(date, place))
        if state[0] != name or state[1] != num:
            was = f"{quote(state[0])} with num {state[1]}"
            raise _FaultError(f"sim, name or num is damaged: simulation {sim} was {was}", place)
        first = description or opening
        if first == opening == state[3] and date >= state[2]:
            _day(date, place)
            state[2] = date
            reports[int(sim)] += 1
        if first not in following:
            if date != state[2]:
                _day(date, place)
        elif first == state[3] and date == state[2]:
            state[3] = following[description] if description else opening
        else:
            due = f"{state[3]} of simulation {sim}, dated {state[2]}"
            due += " or later" * (state[3] == opening)
            raise _FaultError(f"expected {due}: a line is lost, damaged or out of order", place)
    for sim, (_, _, date, due) in states.items():
        if due != opening:
            message = f"is cut short: the report of simulation {sim} dated {date} lacks {due}"
            raise _FaultError(message, next(row.place for row in reversed(rows) if row.sim == sim))
    return simulations, reports


def _group_name(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return unmarked_text(cell[1:-1].replace('""', '"') if is_quoted else cell)


def _day(date: str, place: int) -> datetime.date:
    try:
        return datetime.date.fromisoformat(date)
    except ValueError:
        raise _FaultError(f"there is no date {date}", place) from None


def _check_groups(
    file: StoredFile,
    simulations: Mapping[int, Simulated],
    reports: Mapping[int, int],
    group_sizes: Mapping[str, int],
) -> None:
    """Without a manifest: the simulations of one group make the same reports."""
    for (sim, one), (later, other) in itertools.pairwise(sorted(simulations.items())):
        if one.group == other.group and reports[sim] != reports[later]:
            counts = (
                f"{reports[sim]:,} reports of simulation {sim} and {reports[later]:,} of {later}"
            )
            file.refuse(f"is cut short or has lost rows: it has {counts}, in one group")
    for group, count in Counter(each.group for each in simulations.values()).items():
        if count < group_sizes.get(group, 0):
            counts = f"{count:,} of the {group_sizes[group]:,} simulations of {quote(group)}"
            file.refuse(f"is cut short or has lost rows: it has {counts}")
