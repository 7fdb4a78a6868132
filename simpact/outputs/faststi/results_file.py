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
#: A line of a report as a run writes it, among whatever else shares its file.
REPORT_LINE = re.compile(
    r'^(?P<name>"(?:[^"\n]|"")*+"|[^"\n]*?)(?P<mark>[^\w."\n-])(?P<sim>[0-9]{1,9})(?P=mark)'
    r"(?P<num>[0-9]{1,9})(?P=mark)(?P<date>(?a:\d{4}-\d\d-\d\d))(?P=mark)"
    r"(?P<description>[^\W\d]\w*+)(?P=mark)"
    r"(?P<value>(?a:-?(?:\d++(?:\.\d++)?(?:e[+-]\d+)?|nan|inf)))\r?$",
    re.MULTILINE,
)
USUAL_DESCRIPTION = re.compile(rf"\b(?:{'|'.join(_USUAL)})\b")
#: The lines of agents and of partnerships have this too.
DATED_CELL = re.compile(r"\d([^\w.\n-])\d{4}-\d\d-\d\d\1")
_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[ T]00:00:00)?", re.ASCII)

#: A line's number, or its place in the text; then its six cells.
_Row = tuple[int, str, str, str, str, str, str]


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
    file.check_rows(len(rows))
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
        if REPORT_LINE.search(text := content.decode("cp1252", "replace")) is None:
            return None
    lines = list(REPORT_LINE.finditer(text))
    names = {line.group("name", "mark") for line in lines}
    if not lines or any(mark in name and name[0] != '"' for name, mark in names):
        return None
    cells = (line.group(*_COLUMNS) for line in lines)
    rows: list[_Row] = [(line.start(), *each) for line, each in zip(lines, cells, strict=True)]  # type: ignore[misc]

    gaps = list(_gaps(text, lines))
    above = (re.findall(r"\w+", line) for line in text[: lines[0].start()][:4096].split("\n"))
    if any(set(words) == set(_COLUMNS) and tuple(words) != _COLUMNS for words in above):
        return None
    described = "|".join({*_USUAL, *(line["description"] for line in lines)})
    stray = re.compile(rf"(?<=[^\w\n])(?:{described})\b")
    for start, gap in gaps:
        for match in stray.finditer(gap):
            line = gap[gap.rfind("\n", 0, match.start()) + 1 :][:999].partition("\n")[0]
            if not any(map(str.isdigit, line)):
                continue  # a header of agents, with a field of that name
            is_one_table = len({mark for _, mark in names}) == 1 and not any(
                DATED_CELL.search(other) and not stray.search(other)
                for _, each in gaps
                for other in each.split("\n")
            )
            is_cut = "\n" not in text[start + match.start() :]
            if is_one_table and not is_cut:
                return None
            message = f"expected {', '.join(_COLUMNS)}, not {quote(line)}"
            file.refuse(
                f"is damaged or cut short: {message}", _line_at(text, start + match.start())
            )
    # A whole report ends with the time that it took, on which nothing depends.
    if lines[-1].end() < len(text) or lines[-1]["description"] != Line.TIME_TAKEN.name:
        file.check_ending(len(content), content, text.count("\n") + 1)
    segments = [
        Segment(mark, "".join(f"{line[0]}\n" for line in run).encode())
        for mark, run in itertools.groupby(lines, lambda line: line["mark"])
    ]
    return text, rows, segments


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
    rows: list[_Row] = []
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
        rows.append(_in_usual_form(table, row.line, *(row.cells[at] for at in positions)))
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(row[1:] for row in rows)
    return rows, [Segment(";", text.getvalue().encode())]


def _in_usual_form(table: SavedTable, line: int, *cells: str) -> _Row:
    name, sim, num, date, description, value = cells
    numbers = table.whole(sim, "sim", line), table.whole(num, "num", line)
    if not (day := _DATE.fullmatch(date)):
        message = f"expected a date such as 2018-01-31, not {quote(date)}; save dates in that form"
        table.file.refuse(message, line)
    is_count = description in _USUAL and "AGE" not in description and "RATE" not in description
    number = table.real(value, "value", line, is_optional=not is_count)
    return (
        line,
        name,
        str(numbers[0]),
        str(numbers[1]),
        "-".join(day.groups()),
        description,
        repr(number),
    )


class _FaultError(Exception):
    """Its arguments are a message and a place."""


def _follow(rows: Sequence[_Row]) -> tuple[dict[int, Simulated], Counter[int]]:
    """The simulations, and their numbers of reports.

    Their lines may be mixed, but each has whole reports, in order of time.
    """
    present = {description for *_, description, _ in rows}
    usual = [description for description in _USUAL if description in present]
    following = dict(itertools.pairwise([*usual, *usual[:1]]))
    opening = usual[0] if usual else ""
    simulations: dict[int, Simulated] = {}
    reports: Counter[int] = Counter()
    #: By simulation: its name and num, the date of its latest report, and the line that is due.
    states: dict[str, list[str]] = {}
    for place, name, sim, num, date, description, _ in rows:
        if (state := states.get(sim)) is None:
            state = states[sim] = [name, num, date, opening]
            simulations[int(sim)] = Simulated(_group_name(name), _day(date, place))
        if state[0] != name or state[1] != num:
            was = f"{quote(state[0])} with num {state[1]}"
            raise _FaultError(f"sim, name or num is damaged: simulation {sim} was {was}", place)
        if description == opening == state[3] and date >= state[2]:
            _day(date, place)
            state[2] = date
            reports[int(sim)] += 1
        if description not in following:
            if date != state[2]:
                _day(date, place)
        elif description == state[3] and date == state[2]:
            state[3] = following[description]
        else:
            due = f"{state[3]} of simulation {sim}, dated {state[2]}"
            due += " or later" * (state[3] == opening)
            raise _FaultError(f"expected {due}: a line is lost, damaged or out of order", place)
    for sim, (_, _, date, due) in states.items():
        if due != opening:
            message = f"is cut short: the report of simulation {sim} dated {date} lacks {due}"
            raise _FaultError(message, next(row[0] for row in reversed(rows) if row[2] == sim))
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
