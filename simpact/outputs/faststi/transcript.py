"""One simulation's output, as lines in FastSTI's formats."""

import datetime
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.faststi.columns import ids_of, read
from simpact.faststi.context import Positions
from simpact.faststi.fields import AgentColumn, Field
from simpact.faststi.inputs.model import Job
from simpact.faststi.logged import JournalKind, Line, Output
from simpact.faststi.state import AgentStore, Integers
from simpact.faststi.units import DAY, YEAR
from simpact.outputs.faststi.census import Census, tally
from simpact.outputs.faststi.formats import (
    Destination,
    LineRole,
    Sink,
    header_line,
    line_of,
    text_cell,
)
from simpact.outputs.faststi.rows import Cells, Style, format_rows
from simpact.outputs.text import new_text

_ROWS_AT_ONCE = 2**15
_DATED_MINUTES = 2**31
_STATUS_FIELDS = ("SEX", "SEX_PREFERRED", "RISK", "INFECTED", "TREATED", "RESISTANT")
#: For each line of a report: its description, and its number of decimals.
_LINES = [(line.name, 6 if "AGE" in line.name or "RATE" in line.name else 0) for line in Line]


class Transcript:
    """A `Recorder` that writes to a sink.

    Args:
        job: The simulation.
        sink: Where the lines go.
        on_progress: Called with the tick, several times a second.
        started: When the whole run began, by `time.monotonic`.
        keeps_order: Whether reports and partnerships must stay interleaved, which is slower.
    """

    def __init__(
        self,
        job: Job,
        sink: Sink,
        on_progress: Callable[[int], None],
        started: float,
        *,
        keeps_order: bool,
    ) -> None:
        self._job, self._sink, self._on_progress, self._started = job, sink, on_progress, started
        self._settings = settings = job.group.setup.settings
        self._extensions = job.group.extensions
        self._delimiter = delimiter = settings.csv_delimiter
        name = text_cell(job.group.name, delimiter)
        self._prefix = f"{name}{delimiter}{job.sim}{delimiter}{job.num}{delimiter}"
        self._text = new_text()
        self._keeps_order = keeps_order
        self.censuses: list[Census] = []

    def report_progress(self, tick: int) -> None:
        self._on_progress(tick)

    def header(self, output: Output) -> None:
        self._write(output, LineRole.HEADER, header_line(output, self._extensions, self._delimiter))

    def journal(self, entries: npt.NDArray[np.void], people: AgentStore) -> None:
        is_report = entries["kind"] == JournalKind.REPORT
        if self._keeps_order:
            parts = np.split(entries, np.flatnonzero(np.diff(is_report)) + 1)
        else:
            parts = [entries[is_report], entries[~is_report]]
        for part in filter(len, parts):
            if part["kind"][0] == JournalKind.REPORT:
                self._reports(part)
            else:
                self._partnerships(part, people)

    def report_line(self, tick: int, description: str, value: float) -> None:
        shown = str(value) if isinstance(value, int) else f"{value:.6f}"
        delimiter = self._delimiter
        line = f"{self._prefix}{self._date(tick)}{delimiter}{description}{delimiter}{shown}\n"
        is_usual = Output.RESULTS not in self._extensions.writers
        self._write(Output.RESULTS, LineRole.ROWS if is_usual else LineRole.OTHER, line.encode())

    def plugin_rows(self, output: Output, rows: Iterable[Sequence[Any]]) -> None:
        self._write(
            output, LineRole.OTHER, "".join(line_of(row, self._delimiter) for row in rows).encode()
        )

    def agents(self, tick: int, people: AgentStore, who: Positions) -> None:
        living = people.living[: people.alive].astype(np.intp)
        counted = (Field.SEX, Field.AGE, Field.INFECTED, Field.TREATED)
        counts = tally(*(read(people, AgentColumn(field), living) for field in counted))
        self.censuses.append(Census(tick * self._settings.time_step // DAY, counts))
        delimiter = self._delimiter
        for part in self._parts(who, tick):

            def field(name: str, slot: int = 0, part: Positions = part) -> npt.NDArray[Any]:
                return read(people, AgentColumn(Field[name], slot), part)

            table = [
                Cells(f"{self._job.sim}{delimiter}{self._date(tick)}{delimiter}", field("ID")),
                Cells(delimiter, field("AGE") // YEAR),
                *(Cells(delimiter, field(name)) for name in _STATUS_FIELDS),
                Cells(delimiter, self._dates(field("ITER_DEATH")), Style.DATE),
                Cells(delimiter, ids_of(people, field("PARTNERS"))),
                Cells(delimiter, self._dates(field("RELCHANGE")), Style.DATE),
            ]
            for slot, default in enumerate(self._extensions.fields.values()):
                table.append(self._plugin_cells(field("OWN", slot), isinstance(default, float)))
            self._write_table(Output.AGENTS, LineRole.ROWS, table)

    def listing(self, tick: int, people: AgentStore, who: Positions) -> None:
        for part in self._parts(who, tick):
            age, orientation, infected, partner = (
                read(people, AgentColumn(field), part)
                for field in (Field.AGE, Field.ORIENTATION, Field.INFECTED, Field.PARTNERS)
            )
            table = [
                Cells(f"Sim {self._job.sim}, Agent ", people.ids[part]),
                Cells(": Age: ", age // YEAR),
                Cells(", ", orientation, Style.WORD, ("MSM", "MSW", "WSM", "WSW")),
                Cells(" ", np.sign(infected), Style.WORD, ("Negative", "Positive")),
                Cells(" ", np.sign(partner + 1), Style.WORD, ("Single", "Relationship")),
                Cells(" ", ids_of(people, partner)),
            ]
            self._write_table(Output.AGENTS, LineRole.OTHER, table)

    def _parts(self, who: Positions, tick: int) -> Iterator[Positions]:
        for start in range(0, len(who), _ROWS_AT_ONCE):
            yield who[start : start + _ROWS_AT_ONCE]
            self._on_progress(tick)

    def _plugin_cells(self, values: npt.NDArray[np.float64], is_float: bool) -> Cells:
        if not is_float:
            return Cells(self._delimiter, values.astype(np.int64))
        distinct, positions = np.unique(values, return_inverse=True)
        return Cells(self._delimiter, positions, Style.WORD, list(map(repr, distinct.tolist())))

    def _reports(self, entries: npt.NDArray[np.void]) -> None:
        values = entries["value"].reshape(-1, len(Line)).copy()
        values[:, Line.TIME_TAKEN] = int(time.monotonic() - self._started)
        delimiter, lines = self._delimiter, []
        for tick, report in zip(entries["time"][:: len(Line)], values.tolist(), strict=True):
            start = f"{self._prefix}{self._date(int(tick))}{delimiter}"
            for (description, decimals), value in zip(_LINES, report, strict=True):
                # C prints the 0 / 0 of an empty population with a sign.
                sign = "-" if math.isnan(value) and "RATE" in description else ""
                lines.append(f"{start}{description}{delimiter}{sign}{value:.{decimals}f}\n")
        self._write(Output.RESULTS, LineRole.ROWS, "".join(lines).encode())

    def _partnerships(self, entries: npt.NDArray[np.void], people: AgentStore) -> None:
        for start, end in itertools.pairwise([*range(0, len(entries), _ROWS_AT_ONCE), None]):
            part = entries[start:end]
            table = [
                Cells(self._prefix, self._dates(part["time"].astype(np.int64)), Style.DATE),
                Cells(self._delimiter, people.ids[part["first"]]),
                Cells(self._delimiter, people.ids[part["second"]]),
                Cells(
                    self._delimiter, part["kind"], Style.WORD, [kind.name for kind in JournalKind]
                ),
            ]
            self._write_table(Output.PARTNERSHIPS, LineRole.ROWS, table)

    def _date(self, tick: int) -> str:
        days = datetime.timedelta(tick * self._settings.time_step // DAY)
        return (self._settings.start_date + days).isoformat()

    def _dates(self, ticks: Integers) -> Integers:
        """The numbers yyyymmdd; 0 for a tick that is too far off to have a date."""
        minutes = ticks * self._settings.time_step
        is_dated = minutes < _DATED_MINUTES
        days = np.datetime64(self._settings.start_date) + np.where(is_dated, minutes // DAY, 0)
        months = days.astype("datetime64[M]")
        years, month = np.divmod(months.astype(np.int64) + 1970 * 12, 12)
        day = (days - months).astype(np.int64)
        return np.where(is_dated, years * 10_000 + (month + 1) * 100 + day + 1, 0)

    def _write_table(self, output: Output, role: LineRole, table: list[Cells]) -> None:
        for lines in format_rows(self._text, table):
            self._write(output, role, lines)

    def _write(self, output: Output, role: LineRole, lines: bytes) -> None:
        self._sink.write(Destination(output, role, self._delimiter), lines)
