"""HSV2: a lifelong infection that passes between partners, and is a cofactor of HIV."""

import math
from typing import Annotated

from simpact.engine.records import NONE, Index, Record
from simpact.parameters.declaration import Instance, Parameter, Section
from simpact.parameters.distributions import Distribution
from simpact.parameters.effects import HSV2, NEWBORNS
from simpact.processes.declaration import Process, TimerKind


class Hsv2Transmission(Section):
    """HSV2 transmission within a relationship."""

    prefix = "hsv2transmission.hazard"

    a: Annotated[
        Distribution,
        Parameter(
            "The infected person's constant term of the log hazard.",
            unit="log(1/year)",
            within="[-inf, inf)",
            key="person.hsv2.a",
            reach=NEWBORNS,
        ),
    ]
    b: Annotated[float, Parameter("Weight of the time since HSV2 infection.", unit="1/year")] = 0
    c: Annotated[float, Parameter("Added if the person with HSV2 is a man.")] = 0
    d: Annotated[float, Parameter("Added if the person with HSV2 has HIV.")] = 0
    e1: Annotated[float, Parameter("Weight of the uninfected person's susceptibility b0.")] = 0
    e2: Annotated[float, Parameter("Weight of the uninfected person's susceptibility b2.")] = 0
    t_max: Annotated[
        float,
        Parameter(
            "Age of the older of the two from which the hazard no longer changes with time.",
            unit="years",
            within="(-inf, inf]",
        ),
    ] = 200
    b2: Annotated[
        Distribution,
        Parameter("Personal susceptibility to HSV2 alone.", key="person.hsv2.b2", reach=NEWBORNS),
    ]


class Hsv2Row(Record):
    has_hsv2: bool
    #: NONE for a seed.
    infector: Index = NONE
    infection_time: float = math.inf
    #: The personal terms of the hazard: b2 as a target, and a as a source.
    susceptibility: float
    infectiousness: float


PROCESS = Process(
    "hsv2",
    "HSV2",
    Hsv2Transmission,
    section_name="hsv2_transmission",
    switch=HSV2,
    is_in_cyan=True,
    person=Hsv2Row,
    timers={"transmission": TimerKind("person.hsv2.a.dist", of_couples=True)},
    entries={"transmission": "HSV2 transmission", "seeding": "HSV2 seeding"},
    seeding=Instance({"seed": "hsv2seed", "infection": "HSV2"}, defaults={"time": -1}),
    shown_fields={"has_hsv2": "infection_time"},
)
