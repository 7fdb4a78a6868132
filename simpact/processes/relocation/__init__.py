"""Relocation: people move to new places."""

from typing import Annotated

from simpact.engine.records import Index, Record
from simpact.parameters.declaration import Need, Parameter, Section
from simpact.processes.declaration import Process, TimerKind

_MOVING = ("enabled", "yes")


class Relocation(Section):
    """Moving to a newly drawn location."""

    prefix = "relocation"

    enabled: Annotated[bool, Parameter("Whether people move.")] = False
    a: Annotated[
        float,
        Parameter(
            "Constant term of the log hazard.",
            unit="log(1/year)",
            within="[-inf, inf)",
            name="hazard.a",
            when=_MOVING,
        ),
    ]
    b: Annotated[float, Parameter("Weight of age.", unit="1/year", name="hazard.b", when=_MOVING)]
    t_max: Annotated[
        float,
        Parameter(
            "Age from which the hazard no longer changes with time.",
            unit="years",
            within="(-inf, inf]",
            name="hazard.t_max",
            when=_MOVING,
        ),
    ] = 200


class RelocationRow(Record):
    #: How often this person has drawn from the stream.
    draws: Index


PROCESS = Process(
    "relocation",
    "relocation",
    Relocation,
    switch=Need(
        "relocation.enabled",
        "is yes",
        lambda config: config.relocation.enabled or config.corrections.newborn_relocation,
    ),
    start_only=True,
    is_in_cyan=True,
    person=RelocationRow,
    timers={"move": TimerKind("relocation.hazard.a and relocation.hazard.b")},
    entries={"move": "relocation"},
)
