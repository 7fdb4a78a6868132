"""What happened in one run of the continuous-time model, as arrays that are read when needed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from simpact.analysis import query
from simpact.analysis.query import Group, Window
from simpact.errors import MissingOutputError, SimpactError
from simpact.events.logged import Logged
from simpact.outputs.cyan.logs import LAYOUTS, Log
from simpact.outputs.logs.columns import DECIMALS, Column, ColumnSource
from simpact.version import PROGRAM

Mask = npt.NDArray[np.bool_]
#: The time from which some settings held, and the text of all of them.
Stage = tuple[float, Mapping[str, str]]

_SWITCHES = {
    Log.PREP: "prep.enabled",
    Log.CIRCUMCISIONS: "circumcision.enabled",
    Log.CASUAL_RELATIONS: "casual.enabled",
}


@dataclass(frozen=True)
class People:
    """Everyone who ever lived. A person's position is one less than their ID."""

    is_woman: Mask
    birth: Column
    death: Column
    debut: Column
    infection: Column
    #: A position, or -1.
    infector: Column
    #: The person log's InfectType.
    route: Column
    died_of_aids: Mask
    hsv2_infection: Column

    def __len__(self) -> int:
        return len(self.birth)

    def of_sex(self, sex: query.Sex) -> Mask:
        return np.ones(len(self), bool) if sex is None else self.is_woman == (sex == "women")

    def among(self, mask: Mask, sex: query.Sex) -> Mask:
        """Those in the mask who are of this sex."""
        return mask if sex is None else mask & self.of_sex(sex)

    def alive(self, time: float, group: Group) -> Mask:
        return self.among(group.has_age(time - self.birth) & (self.death > time), group.sex)

    def infected(self, time: float, group: Group) -> Mask:
        """Those who live with HIV."""
        return self.alive(time, group) & (self.infection <= time)

    def marked(self, positions: Column) -> Mask:
        mask = np.zeros(len(self), bool)
        mask[positions] = True
        return mask


@dataclass(frozen=True)
class Episodes:
    """Spans of people's lives. Each includes its start, but not its end."""

    who: Column
    start: Column
    end: Column

    def covers(self, time: float) -> Mask:
        return (self.start <= time) & (self.end > time)

    def who_at(self, time: float) -> Column:
        return self.who.compress(self.covers(time))


@dataclass(frozen=True)
class Relations(Episodes):
    """`who` is the man, or of two men the one with the lower ID."""

    partner: Column


@dataclass(frozen=True)
class ViralLoads(Episodes):
    log10: Column


class History:
    """The run from time 0 to `end`.

    The logs may hold one event after the end, which no time that `moment` accepts can see.
    """

    def __init__(
        self,
        source: ColumnSource,
        end: float,
        stages: Sequence[Stage],
        seed: int | None,
        program: str | None = PROGRAM,
    ) -> None:
        self.source = source
        self.end = round(max(float(end), 0.0), DECIMALS)
        self.stages = stages
        self.seed = seed
        self.program = program

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out the arrays, which can be read again."""
        return type(self), (self.source, self.end, self.stages, self.seed, self.program)

    def moment(self, time: float | None, argument: str = "time") -> float:
        """A time within the run, by default its end, rounded as the logs' times are."""
        rounded = self.end if time is None else round(query.number(argument, time), DECIMALS)
        if not 0 <= rounded <= self.end:
            query.refuse(argument, f"a time within the run, from 0 to {self.end:.12g}", time)
        return rounded

    def window(self, window: Window | None) -> Window:
        """A span within the run, by default all of it."""
        return (0.0, self.end) if window is None else query.window_of(window, self.moment)

    @property
    def times(self) -> list[float]:
        """Every whole year, and the end."""
        return [*map(float, range(math.ceil(self.end))), self.end]

    @property
    def intervention_times(self) -> list[float]:
        return [time for time, _ in self.stages[1:] if time <= self.end]

    def models(self, log: Log) -> bool:
        """Whether the run has the process that this log is for, even if the log is missing."""
        was_enabled = any(settings.get(_SWITCHES[log]) == "yes" for _, settings in self.stages)
        return was_enabled or log in self.source.logs

    def columns(self, log: Log, *names: str) -> list[Column]:
        self._require(log)
        return self.source.read(log, names)

    def positions(self, ids: Column) -> Column:
        if len(ids) and not 1 <= ids.min() <= ids.max() <= len(self.people):
            raise SimpactError("a log names people who are not in the person log")
        return ids - 1

    def person_columns(self, *names: str) -> list[Column]:
        """Columns of the person log, by position."""
        ids, *values = self.columns(Log.PERSONS, "ID", *names)
        order = np.argsort(ids, kind="stable")
        if not np.array_equal(ids[order], np.arange(1, len(ids) + 1)):
            raise SimpactError("the person log is incomplete: its IDs do not count up from 1")
        return [column[order] for column in values]

    @cached_property
    def people(self) -> People:
        gender, birth, death, debut, infection, infector, route, cause, hsv2 = self.person_columns(
            *("Gender", "TOB", "TOD", "TODebut"),
            *("InfectTime", "InfectOrigID", "InfectType", "AIDSDeath", "HSV2InfectTime"),
        )
        infector = np.maximum(infector - 1, -1)
        return People(
            gender == 1, birth, death, debut, infection, infector, route, cause == 1, hsv2
        )

    @cached_property
    def relations(self) -> Relations:
        """Those of the main network and of the casual one."""
        logs = [Log.RELATIONS]
        if self.models(Log.CASUAL_RELATIONS):
            logs.append(Log.CASUAL_RELATIONS)
        parts = [self.columns(log, "ID1", "ID2", "FormTime", "DisTime") for log in logs]
        first, second, start, end = map(np.concatenate, zip(*parts, strict=True))
        return Relations(self.positions(first), start, end, self.positions(second))

    @cached_property
    def treatments(self) -> Episodes:
        ids, start, end = self.columns(Log.TREATMENTS, "ID", "TStart", "TEnd")
        return Episodes(self.positions(ids), start, end)

    @cached_property
    def prep(self) -> Episodes:
        ids, start, end = self._optional(Log.PREP, "ID", "TStart", "TEnd")
        return Episodes(self.positions(ids), start, end)

    @cached_property
    def circumcisions(self) -> Episodes:
        ids, start = self._optional(Log.CIRCUMCISIONS, "ID", "Time")
        return Episodes(self.positions(ids), start, np.full(len(ids), np.inf))

    @cached_property
    def viral_loads(self) -> ViralLoads:
        ids, start, log10 = self.columns(Log.VIRAL_LOADS, "ID", "Time", "Log10VL")
        return ViralLoads(self.positions(ids), start, until_next(ids, start), log10)

    @cached_property
    def diagnosis(self) -> Column:
        """When each person was first diagnosed; infinite if they never were."""
        self._require(Log.EVENTS)
        times, ids = self.source.occurrences(Logged.DIAGNOSIS)
        first = np.full(len(self.people), np.inf)
        np.minimum.at(first, self.positions(ids), times)
        return first

    def _optional(self, log: Log, *names: str) -> list[Column]:
        """Empty columns if the settings show that the run did without the log's process."""
        if self.stages and not self.models(log):
            return [np.zeros(0, LAYOUTS[log].columns[name]) for name in names]
        return self.columns(log, *names)

    def _require(self, log: Log) -> None:
        if log not in self.source.logs:
            raise MissingOutputError(
                f"this needs the log of {log.name.lower().replace('_', ' ')}, which the run does "
                f"not have: see logsystem.outfile.{LAYOUTS[log].key}"
            )


def until_next(ids: Column, times: Column) -> Column:
    """For rows in order of time: the time of the same person's next row, or infinity."""
    order = np.argsort(ids, kind="stable")
    has_next = ids[order[:-1]] == ids[order[1:]]
    until = np.full(len(ids), np.inf)
    until[order[:-1][has_next]] = times[order[1:][has_next]]
    return until
