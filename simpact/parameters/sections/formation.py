"""The hazards with which two people form a relationship."""

from typing import Annotated

from simpact.parameters.declaration import Parameter, Section
from simpact.parameters.sections import terms

_MISMATCH = "the distance between the age gap and the one that {who} prefers"


def _gap_weight(who: str) -> Parameter:
    return Parameter(f"Weight of {_MISMATCH.format(who=who)}.", unit="1/year")


def _constant_gap_weight(who: str) -> Parameter:
    return Parameter(f"Constant part of the weight of {_MISMATCH.format(who=who)}.", unit="1/year")


def _debut_gap_weight(who: str) -> Parameter:
    meaning = f"Age-dependent part of the weight of {_MISMATCH.format(who=who)}, at the debut age."
    return Parameter(meaning, unit="1/year")


def _gap_weight_growth(who: str) -> Parameter:
    meaning = f"Exponential growth of the age-dependent gap weight as {who} gets older."
    return Parameter(meaning, unit="1/year")


def _gap_growth(who: str) -> Parameter:
    return Parameter(f"Growth of the age gap that {who} prefers, per year of own age.")


def _partner_scale(who: str) -> Parameter:
    meaning = (
        f"Relative change in the weight of {who}'s number of partners, per year by which the age "
        "gap exceeds the preferred one."
    )
    return Parameter(meaning, unit="1/year")


class SimpleHazard(Section):
    """Formation with one preferred age gap for everybody."""

    word = "simple"

    alpha_0: terms.Baseline = 0.1
    alpha_1: terms.ManPartners = 0
    alpha_2: terms.WomanPartners = 0
    alpha_3: terms.PartnerDifference = 0
    alpha_4: terms.MeanAge = 0
    alpha_5: terms.AgeGapFromPreferred = 0
    alpha_6: terms.SimpleEagernessSum = 0
    alpha_7: terms.EagernessDifference = 0
    alpha_dist: terms.Distance = 0
    dp: terms.PreferredAgeGap = 0
    beta: terms.TimeAvailable = 0
    t_max: terms.PairTimeLimit = 200


class AgeGapHazard(Section):
    """Formation with personal preferred age gaps, which may grow with age."""

    word = "agegap"

    baseline: terms.Baseline = 0.1
    numrel_man: terms.ManPartners = 0
    numrel_woman: terms.WomanPartners = 0
    numrel_diff: terms.PartnerDifference = 0
    meanage: terms.MeanAge = 0
    eagerness_sum: terms.EagernessSum = 0
    eagerness_diff: terms.EagernessDifference = 0
    gap_factor_man: Annotated[float, _gap_weight("the man")] = 0
    gap_agescale_man: Annotated[float, _gap_growth("the man")] = 0
    gap_factor_woman: Annotated[float, _gap_weight("the woman")] = 0
    gap_agescale_woman: Annotated[float, _gap_growth("the woman")] = 0
    distance: terms.Distance = 0
    beta: terms.TimeAvailable = 0
    t_max: terms.PairTimeLimit = 200


class AgeGapRefYearHazard(Section):
    """Formation in which the age gap's weight depends on age, taken at the reference year."""

    word = "agegapry"

    baseline: terms.Baseline = 0.1
    numrel_man: terms.ManPartners = 0
    numrel_scale_man: Annotated[float, _partner_scale("the man")] = 0
    numrel_woman: terms.WomanPartners = 0
    numrel_scale_woman: Annotated[float, _partner_scale("the woman")] = 0
    numrel_diff: Annotated[
        float,
        Parameter(
            "Weight of the man's number of partners minus the woman's. The difference keeps its "
            "sign, unless corrections.numrel_diff is on."
        ),
    ] = 0
    meanage: terms.MeanAge = 0
    eagerness_sum: terms.EagernessSum = 0
    eagerness_diff: terms.EagernessDifference = 0
    gap_factor_man_const: Annotated[float, _constant_gap_weight("the man")] = 0
    gap_factor_man_exp: Annotated[float, _debut_gap_weight("the man")] = 0
    gap_factor_man_age: Annotated[float, _gap_weight_growth("the man")] = 0
    gap_agescale_man: Annotated[float, _gap_growth("the man")] = 0
    gap_factor_woman_const: Annotated[float, _constant_gap_weight("the woman")] = 0
    gap_factor_woman_exp: Annotated[float, _debut_gap_weight("the woman")] = 0
    gap_factor_woman_age: Annotated[float, _gap_weight_growth("the woman")] = 0
    gap_agescale_woman: Annotated[float, _gap_growth("the woman")] = 0
    distance: terms.Distance = 0
    beta: terms.TimeAvailable = 0
    t_max: terms.PairTimeLimit = 200
    maxageref_diff: terms.ReferenceYearLag = 1


class SimpleMsmHazard(Section):
    """Formation between men, without a preferred age gap."""

    word = "simple"

    alpha_0: terms.Baseline = 0.1
    alpha_12: terms.PartnerSum = 0
    alpha_3: terms.PartnerDifference = 0
    alpha_4: terms.MeanAge = 0
    alpha_5: terms.AgeGap = 0
    alpha_6: terms.SimpleEagernessSum = 0
    alpha_7: terms.EagernessDifference = 0
    alpha_dist: terms.Distance = 0
    beta: terms.TimeAvailable = 0
    t_max: terms.PairTimeLimit = 200


class AgeGapMsmHazard(Section):
    """Formation between men, with personal preferred age gaps."""

    word = "agegap"

    baseline: terms.Baseline = 0.1
    numrel_sum: terms.PartnerSum = 0
    numrel_diff: terms.PartnerDifference = 0
    meanage: terms.MeanAge = 0
    eagerness_sum: terms.EagernessSum = 0
    eagerness_diff: terms.EagernessDifference = 0
    gap_factor: Annotated[float, _gap_weight("each man")] = 0
    gap_agescale: Annotated[float, _gap_growth("each man")] = 0
    distance: terms.Distance = 0
    beta: terms.TimeAvailable = 0
    t_max: terms.PairTimeLimit = 200


class AgeGapRefYearMsmHazard(Section):
    """Formation between men, with age gap terms that are taken at the reference year."""

    word = "agegapry"

    baseline: terms.Baseline = 0.1
    numrel_sum: terms.PartnerSum = 0
    numrel_scale: Annotated[float, _partner_scale("each man")] = 0
    numrel_diff: Annotated[
        float,
        Parameter(
            "Weight of the number of partners of the man with the lower ID minus the other's. The "
            "difference keeps its sign, unless corrections.numrel_diff is on."
        ),
    ] = 0
    meanage: terms.MeanAge = 0
    eagerness_sum: terms.EagernessSum = 0
    eagerness_diff: terms.EagernessDifference = 0
    gap_factor_const: Annotated[float, _constant_gap_weight("each man")] = 0
    gap_factor_exp: Annotated[float, _debut_gap_weight("each man")] = 0
    gap_factor_age: Annotated[float, _gap_weight_growth("each man")] = 0
    gap_agescale: Annotated[float, _gap_growth("each man")] = 0
    distance: terms.Distance = 0
    beta: terms.TimeAvailable = 0
    t_max: terms.PairTimeLimit = 200
    maxageref_diff: terms.ReferenceYearLag = 1
