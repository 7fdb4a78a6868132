"""HIV care: diagnosis, monitoring, treatment and dropout."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from simpact.parameters.declaration import (
    FRACTION,
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    UNBOUNDED,
    Parameter,
    Section,
)
from simpact.parameters.distributions import Distribution
from simpact.parameters.effects import HSV2, LATER_ART_STARTS, NEWBORNS
from simpact.parameters.sections import terms

_LONGEST_USUAL_WAIT = 5


class Diagnosis(Section):
    """HIV diagnosis, after infection and again after each dropout."""

    prefix = "diagnosis"

    baseline: terms.InstantBaseline = 0
    agefactor: Annotated[float, Parameter("Weight of age.", unit="1/year")] = 0
    genderfactor: Annotated[float, Parameter("Added for a woman.")] = 0
    diagpartnersfactor: Annotated[
        float, Parameter("Weight of the number of partners who were ever diagnosed.")
    ] = 0
    isdiagnosedfactor: Annotated[float, Parameter("Added after an earlier diagnosis.")] = 0
    beta: Annotated[float, Parameter("Weight of the time since infection.", unit="1/year")] = 0
    hsv2factor: Annotated[
        float, Parameter("Added for a person with HSV2.", name="HSV2factor", needs=(HSV2,))
    ] = 0
    t_max: terms.OwnTimeLimit = 200


class Monitoring(Section):
    """The visits after a diagnosis, at which treatment may start."""

    prefix = "monitoring"

    cd4_threshold: Annotated[
        float,
        Parameter(
            "Treatment is offered below this CD4 count, and to all who were treated before.",
            unit="cells/mm3",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="cd4.threshold",
        ),
    ] = 350
    log_viralload_fraction: Annotated[
        float,
        Parameter(
            "Share of the log set-point viral load that remains on treatment.",
            within=FRACTION,
            name="fraction.log_viralload",
            reach=LATER_ART_STARTS,
        ),
    ] = 0.7
    cd4s: Annotated[
        tuple[float, ...],
        Parameter(
            "CD4 counts, in rising order, at which the time to the next visit is given.",
            unit="cells/mm3",
            within="(-inf, inf]",
            name="interval.piecewise.cd4s",
        ),
    ] = (200, 350)
    times: Annotated[
        tuple[float, ...],
        Parameter(
            "Time to the next visit at each of those counts. It is linear between them.",
            unit="years",
            within=NOT_NEGATIVE,
            name="interval.piecewise.times",
            usual_max=_LONGEST_USUAL_WAIT,
        ),
    ] = (0.25, 0.25)
    left: Annotated[
        float,
        Parameter(
            "Time to the next visit below the first count.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="interval.piecewise.left",
            usual_max=_LONGEST_USUAL_WAIT,
        ),
    ] = 0.16666
    right: Annotated[
        float,
        Parameter(
            "Time to the next visit at or above the last count.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="interval.piecewise.right",
            usual_max=_LONGEST_USUAL_WAIT,
        ),
    ] = 0.5
    accept_threshold: Annotated[
        Distribution,
        Parameter(
            "Personal probability of accepting each offer of treatment.",
            within=UNBOUNDED,
            key="person.art.accept.threshold",
            law_defaults={"value": 0.5},
            usual_max=1,
            reach=NEWBORNS,
        ),
    ]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if any(later < earlier for earlier, later in pairwise(self.cd4s)):
            yield "cd4s", "the counts must be in rising order"
        if len(self.times) != len(self.cd4s):
            yield "times", f"expected one time for each of the {len(self.cd4s)} CD4 counts"
            return
        # Somebody who does not start treatment would come back at the same instant for ever.
        some_refuse = self.accept_threshold.share_negative(or_zero=True) > 0
        stretches = [("left", self.left, self.cd4s[0]), ("right", self.right, math.inf)]
        stretches += [
            ("times", max(times), highest)
            for times, highest in zip(pairwise(self.times), self.cd4s[1:], strict=True)
        ]
        for name, wait, highest_count in stretches:
            if wait == 0 and (some_refuse or highest_count > self.cd4_threshold):
                yield name, "must be positive at CD4 counts at which not everybody starts treatment"


class Dropout(Section):
    """Stopping treatment."""

    prefix = "dropout"

    interval: Annotated[
        Distribution,
        Parameter(
            "Time from the start of treatment to dropout. A negative time is drawn again.",
            unit="years",
            within=UNBOUNDED,
            law="uniform",
            law_defaults={"min": 0.25, "max": 10},
            reach=LATER_ART_STARTS,
        ),
    ]

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if self.interval.share_negative() > 0.999:
            yield "interval", "nearly all of its times are negative"
