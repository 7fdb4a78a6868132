"""Each formation hazard of a config, written as a `Formula`."""

import math
from typing import Any

from simpact.formation.formula import Formula, Role
from simpact.parameters.core import CoreConfig
from simpact.parameters.sections.formation import (
    AgeGapHazard,
    AgeGapMsmHazard,
    AgeGapRefYearHazard,
    AgeGapRefYearMsmHazard,
    SimpleHazard,
    SimpleMsmHazard,
)
from simpact.parameters.sections.run import Corrections

Coefficients = dict[str, Any]
_DIFFERENCES = ("numrel_distance", "eagerness_distance", "distance")


def formula_of(config: CoreConfig, same_sex: bool, casual: bool = False) -> Formula:
    """The formula for pairs of men or for mixed pairs, with its synchronised inputs at zero."""
    if casual and not config.casual.enabled:
        return Formula(
            baseline=-math.inf,
            is_casual=True,
            has_only_penalties=True,
            t_max=math.inf,
            **_between_men(),
        )
    hazard = config.formation_msm if same_sex else config.formation
    if casual:
        hazard = config.casual_formation_msm if same_sex else config.casual_formation
    if isinstance(hazard, SimpleHazard | SimpleMsmHazard):
        terms = _simple(hazard, config.corrections)
    else:
        terms = {
            "baseline": hazard.baseline,
            "mean_age": hazard.meanage,
            "eagerness_sum": hazard.eagerness_sum,
            "eagerness_distance": hazard.eagerness_diff,
            "distance": hazard.distance,
            "uses_same_sex_eagerness": same_sex,
            "uses_same_sex_gaps": same_sex,
        }
        if isinstance(hazard, AgeGapHazard | AgeGapMsmHazard):
            terms |= _age_gap(hazard)
        else:
            terms |= _age_gap_reference_year(hazard, config.corrections)
    terms["is_casual"] = casual
    terms["numrel_other"] = config.casual.numrel_main if casual else config.casual.numrel_casual
    others = [hazard.beta, terms.get("eagerness_product")]
    others += [terms["first"].numrel_gap, terms["second"].numrel_gap]
    differences = (terms.get(name, 0) for name in _DIFFERENCES)
    terms["has_only_penalties"] = not any(others) and max(differences) <= 0
    return Formula(beta=hazard.beta, t_max=hazard.t_max, debut_age=config.debut.debutage, **terms)


def _between_men(**role: float) -> Coefficients:
    man = Role(direction=1, **role)
    return {"first": man, "second": man}


def _simple(hazard: SimpleHazard | SimpleMsmHazard, corrections: Corrections) -> Coefficients:
    terms: Coefficients = {
        "baseline": hazard.alpha_0,
        "numrel_distance": hazard.alpha_3,
        "mean_age": hazard.alpha_4,
        "distance": hazard.alpha_dist,
        "has_common_gap": True,
    }
    if corrections.simple_eagerness:
        terms["eagerness_sum"] = hazard.alpha_6
        terms["eagerness_distance"] = hazard.alpha_7
        terms["uses_same_sex_eagerness"] = isinstance(hazard, SimpleMsmHazard)
    else:
        terms["eagerness_product"] = hazard.alpha_6 * hazard.alpha_7
    if isinstance(hazard, SimpleMsmHazard):
        return terms | _between_men(numrel=hazard.alpha_12, gap_constant=hazard.alpha_5 / 2)
    return terms | {
        "common_gap": hazard.dp,
        "first": Role(direction=1, numrel=hazard.alpha_1, gap_constant=hazard.alpha_5),
        "second": Role(direction=-1, numrel=hazard.alpha_2),
    }


def _age_gap(hazard: AgeGapHazard | AgeGapMsmHazard) -> Coefficients:
    terms: Coefficients = {"numrel_distance": hazard.numrel_diff}
    if isinstance(hazard, AgeGapMsmHazard):
        return terms | _between_men(
            numrel=hazard.numrel_sum, gap_constant=hazard.gap_factor, gap_growth=hazard.gap_agescale
        )
    return terms | {
        "first": Role(
            direction=1,
            numrel=hazard.numrel_man,
            gap_constant=hazard.gap_factor_man,
            gap_growth=hazard.gap_agescale_man,
        ),
        "second": Role(
            direction=-1,
            numrel=hazard.numrel_woman,
            gap_constant=hazard.gap_factor_woman,
            gap_growth=hazard.gap_agescale_woman,
        ),
    }


def _age_gap_reference_year(
    hazard: AgeGapRefYearHazard | AgeGapRefYearMsmHazard, corrections: Corrections
) -> Coefficients:
    signed = 0.0 if corrections.absolute_numrel_diff else hazard.numrel_diff
    terms: Coefficients = {
        "uses_reference_year": True,
        "longest_reference_lag": hazard.maxageref_diff,
        "numrel_distance": hazard.numrel_diff - signed,
    }
    if isinstance(hazard, AgeGapRefYearMsmHazard):
        terms["numrel_difference"] = signed
        return terms | _between_men(
            numrel=hazard.numrel_sum,
            numrel_gap=hazard.numrel_sum * hazard.numrel_scale,
            gap_constant=hazard.gap_factor_const,
            gap_at_debut=hazard.gap_factor_exp,
            gap_decay=hazard.gap_factor_age,
            gap_growth=hazard.gap_agescale,
        )
    return terms | {
        "first": Role(
            direction=1,
            numrel=hazard.numrel_man + signed,
            numrel_gap=hazard.numrel_man * hazard.numrel_scale_man,
            gap_constant=hazard.gap_factor_man_const,
            gap_at_debut=hazard.gap_factor_man_exp,
            gap_decay=hazard.gap_factor_man_age,
            gap_growth=hazard.gap_agescale_man,
        ),
        "second": Role(
            direction=-1,
            numrel=hazard.numrel_woman - signed,
            numrel_gap=hazard.numrel_woman * hazard.numrel_scale_woman,
            gap_constant=hazard.gap_factor_woman_const,
            gap_at_debut=hazard.gap_factor_woman_exp,
            gap_decay=hazard.gap_factor_woman_age,
            gap_growth=hazard.gap_agescale_woman,
        ),
    }
