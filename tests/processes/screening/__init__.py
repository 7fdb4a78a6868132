"""Routine HIV tests."""

from typing import Annotated

from simpact.engine.records import Index, Record
from simpact.parameters.declaration import NOT_NEGATIVE, Parameter, Section
from simpact.processes.declaration import Process, TimerKind
from simpact.processes.logs import FIRST_ID, TIME, Log


class Screening(Section):
    """Routine HIV tests."""

    prefix = "screening"

    enabled: Annotated[bool, Parameter("Whether people are tested.")] = False
    rate: Annotated[float, Parameter("Tests a year; illustrative.", within=NOT_NEGATIVE)] = 0.5


class ScreeningRow(Record):
    tests: Index


_TESTS = Log("tests", "testlog.csv", ["screening.test"], {"Time": TIME, "ID": FIRST_ID}, "tests")
PROCESS = Process(
    "screening",
    "screening",
    Screening,
    person=ScreeningRow,
    timers={"test": TimerKind()},
    entries={"test": "screening"},
    logs=[_TESTS],
)
