"""Every log of the continuous-time model, by name: the core's, and those that processes declare."""

import functools
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from simpact.config.model import EXTENSIONS
from simpact.events.logged import Logged
from simpact.outputs.cyan.logs import CYAN_LOGS, EVENT_WORDS, LogName, relation_log
from simpact.population.stages import Route
from simpact.processes.logs import EXTRA, FIRST_ID, SECOND_ID, TIME, Column, EntryKind, Log
from simpact.processes.registry import ENTRY_CODES, PROCESSES, code_of, refuse_repeats

#: The word of each kind of entry that is a line of the event log.
WORDS: dict[EntryKind, str] = {
    f"{process.name}.{entry}": word
    for process in PROCESSES
    for entry, word in process.entries.items()
    if word
}
WORDS.update(EVENT_WORDS.items())

_CASUAL_RELATIONS = relation_log(
    LogName.CASUAL_RELATIONS, "casualrelationlog.csv", Logged.CASUAL_ENDED, Logged.CASUAL_STILL_OPEN
)
_CORE_EXPOSURE = {
    "Time": TIME,
    "ID": SECOND_ID,
    "InfectOrigID": FIRST_ID,
    "Casual": Column(int, lambda rows: rows.of_second("route") == Route.CASUAL_PARTNER),
}
_ADDED_EXPOSURE = [each for process in PROCESSES for each in process.exposure_columns.items()]
_EXPOSURES = Log(
    LogName.EXPOSURES,
    "exposurelog.csv",
    (Logged.TRANSMISSION,),
    {**_CORE_EXPOSURE, **dict(_ADDED_EXPOSURE), "Hazard": EXTRA},
)
_OF_PROCESSES = [log for process in PROCESSES for log in process.logs]
_ALL = [*CYAN_LOGS, *_OF_PROCESSES, _CASUAL_RELATIONS, _EXPOSURES]

LOGS = {str(log.name): log for log in _ALL}
LOGS[LogName.EVENTS] = replace(LOGS[LogName.EVENTS], kinds=tuple(WORDS))
refuse_repeats("logs", (each for log in _ALL for each in (log.key, log.file)))
refuse_repeats("words of the event log", WORDS.values())
refuse_repeats(
    "columns of the exposure log",
    [*_CORE_EXPOSURE, *(name for name, _ in _ADDED_EXPOSURE), "Hazard"],
)

PROCESS_OF_LOG = {log.name: process for process in PROCESSES for log in process.logs}
#: These logs are written only by a run that enables one of some `EXTENSIONS`.
ENABLED_BY: dict[str, Collection[str]] = {
    **{log: (process.attribute,) for log, process in PROCESS_OF_LOG.items()},
    LogName.CASUAL_RELATIONS: ("casual",),
    LogName.EXPOSURES: EXTENSIONS,
}


@functools.cache
def makes_row(log: str) -> npt.NDArray[np.bool_]:
    """By the code of each kind of entry: whether such an entry is a row of this log."""
    is_row = np.zeros(len(ENTRY_CODES), np.bool_)
    is_row[[code_of(kind) for kind in LOGS[log].kinds]] = True
    return is_row
