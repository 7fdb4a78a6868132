"""HIV transmission from mother to child."""

from typing import Annotated

from simpact.parameters.declaration import (
    FRACTION,
    NOT_NEGATIVE,
    POSITIVE,
    Parameter,
    Reach,
    Section,
)
from simpact.parameters.distributions import Distribution
from simpact.processes.declaration import Process
from simpact.processes.logs import FIRST_ID, SECOND_ID, TIME, VALUE, Column, Log


class MotherToChild(Section):
    """HIV transmission from mother to child."""

    prefix = "mtct"

    enabled: Annotated[bool, Parameter("Whether children can be infected at birth.")] = False
    probability: Annotated[
        float,
        Parameter("Probability without ART, at a log10 viral load of 4.5.", within=FRACTION),
    ] = 0.3
    odds_ratio: Annotated[
        float,
        Parameter(
            "Factor on the odds for each tenfold rise in the mother's viral load.",
            within=POSITIVE,
            name="viralload.oddsratio",
        ),
    ] = 2
    art_efficacy: Annotated[
        float,
        Parameter(
            "Share of the probability that ART removes, beyond its effect on the viral load.",
            within=FRACTION,
            name="art.efficacy",
        ),
    ] = 0.8
    survival: Annotated[
        Distribution,
        Parameter(
            "Time from birth to death from AIDS, without treatment.",
            unit="years",
            within=NOT_NEGATIVE,
            law="exponential",
            law_defaults={"rate": 0.35},
            reach=Reach("children who are infected later"),
        ),
    ]


_INFECTIONS = Log(
    "mtct",
    "mtctlog.csv",
    ("mother_to_child.infection",),
    {
        "Time": TIME,
        "ID": SECOND_ID,
        "IDM": FIRST_ID,
        "Log10VL": VALUE,
        "OnART": Column(int, lambda rows: rows.entries["extra"]),
    },
    subject="infections at birth",
)

PROCESS = Process(
    "mother_to_child",
    "mother to child",
    MotherToChild,
    # The mother and the child, just after the birth; her log10 viral load, and 1 if she is on ART.
    entries={"infection": "(mtct)"},
    logs=[_INFECTIONS],
)
