"""What happens within a relationship: its end, conception and birth."""

from typing import Annotated

from simpact.parameters.declaration import (
    FRACTION,
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    Need,
    Parameter,
    Reach,
    Section,
)
from simpact.parameters.distributions import Distribution
from simpact.parameters.effects import HSV2
from simpact.parameters.sections import terms


class Dissolution(Section):
    """The end of a relationship between a man and a woman."""

    prefix = "dissolution"

    alpha_0: terms.InstantBaseline = 0.1
    alpha_1: terms.ManPartners = 0
    alpha_2: terms.WomanPartners = 0
    alpha_3: terms.PartnerDifference = 0
    alpha_4: terms.MeanAge = 0
    alpha_5: terms.AgeGapFromPreferred = 0
    dp: terms.PreferredAgeGap = 0
    beta: terms.TimeTogether = 0
    t_max: terms.PairTimeLimit = 200


class DissolutionMsm(Section):
    """The end of a relationship between two men."""

    prefix = "dissolutionmsm"

    alpha_0: terms.InstantBaseline = 0.1
    alpha_12: terms.PartnerSum = 0
    alpha_3: terms.PartnerDifference = 0
    alpha_4: terms.MeanAge = 0
    alpha_5: terms.AgeGap = 0
    beta: terms.TimeTogether = 0
    t_max: terms.PairTimeLimit = 200


def _casual_factor(process: str, key: str, *needs: Need) -> Parameter:
    meaning = f"Factor on the hazard of {process} in a casual relationship."
    return Parameter(meaning, within=NOT_NEGATIVE, name=f"{key}.factor", needs=needs)


class Casual(Section):
    """A second network of relationships, beside the main one."""

    prefix = "casual"

    enabled: Annotated[
        bool, Parameter("Whether casual relationships form.", must_be_planned=True)
    ] = False
    numrel_main: Annotated[
        float,
        Parameter(
            "Weight of each person's number of main partners, in casual formation.",
            name="formation.numrel_main",
        ),
    ] = 0
    numrel_casual: Annotated[
        float,
        Parameter(
            "Weight of each person's number of casual partners, in main formation.",
            key="formation.numrel_casual",
        ),
    ] = 0
    hiv_factor: Annotated[float, _casual_factor("HIV transmission", "hivtransmission")] = 1
    hsv2_factor: Annotated[float, _casual_factor("HSV2 transmission", "hsv2transmission", HSV2)] = 1
    conception_factor: Annotated[float, _casual_factor("conception", "conception")] = 1


class Conception(Section):
    """Conception, with one hazard for each relationship of a woman who is not pregnant."""

    prefix = "conception"

    alpha_base: terms.Baseline = -3
    alpha_ageman: Annotated[float, Parameter("Weight of the man's age.", unit="1/year")] = 0
    alpha_agewoman: Annotated[float, Parameter("Weight of the woman's age.", unit="1/year")] = 0
    alpha_wsf: Annotated[float, Parameter("Weight of the weekly sex frequency.")] = 0
    beta: Annotated[
        float,
        Parameter(
            "Weight of the time since the relationship began, or since her last birth within it.",
            unit="1/year",
        ),
    ] = 0
    t_max: terms.PairTimeLimit = 200
    wsf: Annotated[
        Distribution,
        Parameter(
            "Weekly sex frequency, drawn for each couple and again after each birth.",
            reach=Reach("couples who form or have a birth later"),
        ),
    ]


class Birth(Section):
    """The birth that follows a conception."""

    prefix = "birth"

    boygirlratio: Annotated[
        float, Parameter("Probability that the child is a boy.", within=FRACTION)
    ] = 0.497512437810945
    pregnancy_duration: Annotated[
        Distribution,
        Parameter(
            "Time from conception to birth.",
            unit="years",
            within=NOT_NEGATIVE_OR_INFINITE,
            name="pregnancyduration",
            law_defaults={"value": 268 / 365},
            usual_max=2,
            reach=Reach("pregnancies that begin later"),
        ),
    ]
