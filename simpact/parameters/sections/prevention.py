"""PrEP, condoms, circumcision, and transmission from mother to child."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import Annotated

from simpact.parameters.declaration import (
    FRACTION,
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    POSITIVE,
    Parameter,
    Section,
)
from simpact.parameters.distributions import Distribution
from simpact.parameters.sections.transmission import SeedingGender

#: The value of an optional share that is not given.
UNSET = -1.0
_OPTIONAL_FRACTION = "[-1, 1]"


def _optional(meaning: str, name: str, otherwise: str) -> Parameter:
    return Parameter(f"{meaning}; -1 for {otherwise}.", within=_OPTIONAL_FRACTION, name=name)


def _age(meaning: str, name: str, not_below: str | None = None) -> Parameter:
    return Parameter(
        meaning, unit="years", within=NOT_NEGATIVE_OR_INFINITE, name=name, not_below=not_below
    )


def _negative_shares(section: Section) -> Iterator[tuple[str, str]]:
    for name, info in type(section).model_fields.items():
        if info.metadata[0].within == _OPTIONAL_FRACTION and UNSET < getattr(section, name) < 0:
            yield name, "expected a share between 0 and 1, or -1"


class RiskMatch(IntEnum):
    """How many of the risk criteria that are set a person must meet."""

    ALL = 0
    ANY = 1


class Prep(Section):
    """Pre-exposure prophylaxis."""

    prefix = "prep"

    enabled: Annotated[bool, Parameter("Whether PrEP is available.")] = False
    efficacy: Annotated[
        float, Parameter("Share of the HIV hazard removed at full adherence.", within=FRACTION)
    ] = 0.9
    adherence: Annotated[
        Distribution,
        Parameter(
            "Personal share of that efficacy, between 0 and 1.",
            within=FRACTION,
            law_defaults={"value": 1},
        ),
    ]
    start_rate: Annotated[
        float,
        Parameter(
            "Hazard of starting while eligible, unless there is a coverage target.",
            unit="1/year",
            within=NOT_NEGATIVE,
            name="start.rate",
        ),
    ] = 0.25
    stop_rate: Annotated[
        float,
        Parameter("Hazard of stopping.", unit="1/year", within=NOT_NEGATIVE, name="stop.rate"),
    ] = 1
    coverage: Annotated[
        float, _optional("Share of the eligible to keep on PrEP", "coverage", "no target")
    ] = UNSET
    gender: Annotated[
        SeedingGender, Parameter("Which sex is eligible.", name="eligible.gender")
    ] = SeedingGender.ANY
    age_min: Annotated[float, _age("Age at which eligibility begins.", "eligible.age.min")] = 15
    age_max: Annotated[
        float, _age("Age at which eligibility ends.", "eligible.age.max", not_below="age_min")
    ] = 50
    needs_msm: Annotated[
        bool, Parameter("Risk criterion: being a man with a male partner.", name="eligible.msm")
    ] = False
    fewest_partners: Annotated[
        int,
        Parameter(
            "Risk criterion: having at least this many partners; 0 for no such criterion.",
            within=NOT_NEGATIVE,
            name="eligible.partners.min",
        ),
    ] = 0
    needs_diagnosed_partner: Annotated[
        bool,
        Parameter(
            "Risk criterion: having a partner who was ever diagnosed.",
            name="eligible.diagnosedpartner",
        ),
    ] = False
    match: Annotated[
        RiskMatch,
        Parameter(
            "Whether all of the risk criteria that are set must be met, or any one.",
            name="eligible.match",
        ),
    ] = RiskMatch.ALL

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from _negative_shares(self)
        if self.needs_msm and self.gender == SeedingGender.FEMALE:
            yield "needs_msm", "cannot be met when prep.eligible.gender is female"


class Condom(Section):
    """Condoms."""

    prefix = "condom"

    enabled: Annotated[bool, Parameter("Whether condoms are used.")] = False
    use: Annotated[float, Parameter("Share of acts that are protected.", within=FRACTION)] = 0.3
    use_msm: Annotated[float, _optional("Use between men", "use.msm", "condom.use")] = UNSET
    use_casual: Annotated[
        float, _optional("Use in casual relationships", "use.casual", "that in main ones")
    ] = UNSET
    use_casual_msm: Annotated[
        float,
        _optional("Use in casual relationships between men", "use.casual.msm", "condom.use.casual"),
    ] = UNSET
    use_diagnosed: Annotated[
        float,
        _optional("Use in any couple once either is diagnosed", "use.diagnosed", "no change"),
    ] = UNSET
    efficacy: Annotated[
        float, Parameter("Share of an act's risk of HIV that a condom removes.", within=FRACTION)
    ] = 0.8
    hsv2_efficacy: Annotated[
        float, _optional("The same for HSV2", "efficacy.hsv2", "condom.efficacy")
    ] = UNSET
    conception_efficacy: Annotated[
        float, _optional("The same for conception", "efficacy.conception", "condom.efficacy")
    ] = UNSET

    def conflicts(self) -> Iterator[tuple[str, str]]:
        return _negative_shares(self)


class Circumcision(Section):
    """Male circumcision."""

    prefix = "circumcision"

    enabled: Annotated[
        bool, Parameter("Whether men are circumcised. Those who are stay protected when it is off.")
    ] = False
    efficacy: Annotated[
        float,
        Parameter("Share of a man's hazard of HIV from a woman that it removes.", within=FRACTION),
    ] = 0.6
    msm_efficacy: Annotated[
        float, Parameter("The same for HIV from a man.", within=FRACTION, name="efficacy.msm")
    ] = 0
    prevalence: Annotated[
        float,
        Parameter(
            "Share of males who are circumcised already when this is first enabled.",
            within=FRACTION,
        ),
    ] = 0
    birth_prevalence: Annotated[
        float,
        _optional(
            "Share of boys circumcised at birth", "prevalence.birth", "circumcision.prevalence"
        ),
    ] = UNSET
    ages: Annotated[
        tuple[float, ...],
        Parameter(
            "Ages, in rising order, at which the uptake changes. It is 0 before the first.",
            unit="years",
            within=NOT_NEGATIVE,
            name="uptake.ages",
        ),
    ] = (15, 25, 50)
    rates: Annotated[
        tuple[float, ...],
        Parameter(
            "Hazard of circumcision from each of those ages on.",
            unit="1/year",
            within=NOT_NEGATIVE,
            name="uptake.rates",
        ),
    ] = (0.1, 0.05, 0)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        yield from _negative_shares(self)
        if any(later <= earlier for earlier, later in pairwise(self.ages)):
            yield "ages", "the ages must be in rising order"
        if len(self.rates) != len(self.ages):
            yield "rates", f"expected one rate for each of the {len(self.ages)} ages"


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
        ),
    ]
