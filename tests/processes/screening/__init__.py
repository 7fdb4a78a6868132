"""Routine HIV tests."""

from typing import Annotated

from simpact.engine.records import Index, Record
from simpact.parameters.declaration import NOT_NEGATIVE, Parameter, Section
from simpact.processes.declaration import Process, TimerKind
from simpact.processes.logs import FIRST_ID, TIME, VALUE, Log


class Screening(Section):
    """Routine HIV tests."""

    prefix = "screening"

    enabled: Annotated[bool, Parameter("Whether people are tested.")] = False
    rate: Annotated[
        float, Parameter("Hazard of a test; illustrative.", unit="1/year", within=NOT_NEGATIVE)
    ] = 0.5


class ScreeningRow(Record):
    tests: Index


_COLUMNS = {"Time": TIME, "ID": FIRST_ID, "Number": VALUE}
PROCESS = Process(
    "screening",
    "screening",
    Screening,
    person=ScreeningRow,
    timers={"test": TimerKind()},
    entries={"test": "screening"},
    logs=[Log("tests", "testlog.csv", ["screening.test"], _COLUMNS, "HIV tests")],
)
