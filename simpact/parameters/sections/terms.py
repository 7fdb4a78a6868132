"""Parameters that mean the same in several hazards."""

import math
from typing import Annotated

from simpact.parameters.declaration import NOT_NEGATIVE_OR_INFINITE, UNBOUNDED, Parameter

_LOG_RATE = "log(1/year)"

Baseline = Annotated[
    float, Parameter("Constant term of the log hazard.", unit=_LOG_RATE, within="[-inf, inf)")
]
InstantBaseline = Annotated[
    float,
    Parameter("Constant term of the log hazard; inf is at once.", unit=_LOG_RATE, within=UNBOUNDED),
]
ManPartners = Annotated[float, Parameter("Weight of the man's number of partners.")]
WomanPartners = Annotated[float, Parameter("Weight of the woman's number of partners.")]
PartnerSum = Annotated[float, Parameter("Weight of the sum of the two numbers of partners.")]
PartnerDifference = Annotated[
    float, Parameter("Weight of the absolute difference between the two numbers of partners.")
]
MeanAge = Annotated[float, Parameter("Weight of the mean of the two ages.", unit="1/year")]
AgeGap = Annotated[float, Parameter("Weight of the absolute age gap.", unit="1/year")]
AgeGapFromPreferred = Annotated[
    float, Parameter("Weight of the distance between the age gap and Dp.", unit="1/year")
]
PreferredAgeGap = Annotated[
    float, Parameter("Preferred age gap: the man's age minus the woman's.", unit="years", name="Dp")
]
EagernessSum = Annotated[float, Parameter("Weight of the sum of the two eagerness values.")]
EagernessDifference = Annotated[
    float, Parameter("Weight of the absolute difference between the two eagerness values.")
]
SimpleEagernessSum = Annotated[
    float,
    Parameter(
        "Weight of the sum of the two eagerness values. This term is multiplied by that of "
        "alpha_7, unless corrections.simple_eagerness is on."
    ),
]
Distance = Annotated[float, Parameter("Weight of the distance between the two locations.")]
TimeAvailable = Annotated[
    float,
    Parameter(
        "Weight of the time since the younger reached the debut age, or since the two parted.",
        unit="1/year",
        must_be_planned=True,
    ),
]
TimeTogether = Annotated[
    float, Parameter("Weight of the time since the relationship began.", unit="1/year")
]
PairTimeLimit = Annotated[
    float,
    Parameter(
        "Age of the older of the two from which the hazard no longer changes with time.",
        unit="years",
        within=NOT_NEGATIVE_OR_INFINITE,
    ),
]
OwnTimeLimit = Annotated[
    float,
    Parameter(
        "Age from which the hazard no longer changes with time.", unit="years", within="(-inf, inf]"
    ),
]
ReferenceYearLag = Annotated[
    float,
    Parameter(
        "How far the reference year may fall behind before the run stops with an error. "
        "See syncrefyear.interval.",
        unit="years",
        within=NOT_NEGATIVE_OR_INFINITE,
        name="maxageref.diff",
        usual_max=math.inf,
    ),
]
