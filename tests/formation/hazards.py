"""The six formation hazards, written out term by term, and configs that use every term."""

from types import SimpleNamespace

import numpy as np

from tests.events.running import law, population, prefixed, square, uniform

MARKETS = ("formation", "formationmsm")
KINDS = ("simple", "agegap", "agegapry")
#: The signs that the coefficients take in turn.
CASES = {"mixed signs": (1, -1, -1), "opposite signs": (-1, 1, 1), "plain": (1, -1)}

#: The size of each coefficient that may have either sign. Those marked * exist for each sex.
_SIZES = {
    "simple": {"alpha_3": 0.2, "alpha_4": 0.03, "alpha_5": 0.06, "alpha_6": 0.6, "alpha_7": 0.6}
    | {"alpha_dist": 1.2, "beta": 0.06},
    "agegap": {"numrel_diff": 0.2, "meanage": 0.03, "eagerness_sum": 0.4, "eagerness_diff": 0.7}
    | {"gap_factor*": 0.04, "gap_agescale*": 0.4, "distance": 1.2, "beta": 0.06},
    "agegapry": {"numrel_diff": 0.2, "meanage": 0.03, "eagerness_sum": 0.4, "eagerness_diff": 0.7}
    | {"gap_factor*_const": 0.03, "gap_factor*_exp": 0.04, "gap_factor*_age": 0.02}
    | {"gap_agescale*": 0.3, "numrel_scale*": 0.008, "distance": 1.2, "beta": 0.06},
}
_PARTNER_WEIGHTS = {
    ("formation", "simple"): {"alpha_1": -0.4, "alpha_2": -0.6, "Dp": 4},
    ("formationmsm", "simple"): {"alpha_12": -0.5},
    ("formation", "agegap"): {"numrel_man": -0.4, "numrel_woman": -0.6},
    ("formationmsm", "agegap"): {"numrel_sum": -0.5},
}
#: Without these, and with gap weights that are not positive, the samplers take a shorter path.
_UNUSUAL = ("beta", "numrel_scale")
_DIFFERENCES = ("alpha_3", "alpha_dist", "numrel_diff", "eagerness_diff", "distance")


def coefficients(market, kind, signs, *, plain=False):
    """Every coefficient, each with the next of the signs."""
    chosen = dict(_PARTNER_WEIGHTS[market, kind.removesuffix("ry")])
    for name, size in _SIZES[kind].items():
        sexes = ("_man", "_woman") if "*" in name and market == "formation" else ("",)
        for sex in sexes:
            chosen[name.replace("*", sex)] = size * next(signs)
    if not plain:
        return chosen | {"t_max": 38}
    chosen = {name: value for name, value in chosen.items() if not name.startswith(_UNUSUAL)}
    gaps = [n for n in chosen if n == "alpha_5" or ("factor" in n and not n.endswith("_age"))]
    return chosen | {name: -3 * abs(chosen[name]) for name in gaps}


def penalties(kind, signs):
    """Coefficients with which no difference raises the hazard, as fixed-point bounds require."""
    chosen = coefficients("formation", kind, signs, plain=True)
    chosen.pop("alpha_7", None)
    return chosen | {name: -abs(chosen[name]) for name in _DIFFERENCES if name in chosen}


def settings(market, kind, weights, each_sex, years):
    """A town with deaths, births, debuts, moves and AIDS, where only one market is at work."""
    town = {
        **population(each_sex, years),
        **square("person.geo", 0, 1),
        **prefixed("relocation", enabled="yes", **{"hazard.a": -1.5, "hazard.b": 0}),
        **uniform("person.eagerness.man", -1, 1),
        **uniform("person.eagerness.man.msm", 0, 2),
        **uniform("person.eagerness.woman", -0.5, 1.5),
        **law("person.agegap.man", "normal", mu=3, sigma=4),
        **law("person.agegap.man.msm", "normal", mu=-2, sigma=4),
        **law("person.agegap.woman", "normal", mu=1, sigma=3),
        "debut.debutage": 17,
        "dissolution.alpha_0": 0.7,
        "dissolutionmsm.alpha_0": 0.7,
        "syncrefyear.interval": 1,
        "syncpopstats.interval": 2.5,
        "hivtransmission.param.a": -3,
        "mortality.aids.survtime.C": 400,
        "diagnosis.baseline": -99,
    }
    if market == "formationmsm":
        town |= {"population.msm": "yes", "formation.hazard.agegap.baseline": -np.inf}
    return town | {f"{market}.hazard.type": kind} | prefixed(f"{market}.hazard.{kind}", **weights)


def _simple(weight, one, other, is_mixed):
    eagerness = one.eagerness + other.eagerness
    return {
        "first's partners": weight("alpha_1" if is_mixed else "alpha_12") * one.partners,
        "second's partners": weight("alpha_2" if is_mixed else "alpha_12") * other.partners,
        "partner gap": weight("alpha_3") * abs(one.partners - other.partners),
        "mean age": weight("alpha_4") * (one.age + other.age) / 2,
        "age gap": weight("alpha_5") * abs(one.age - other.age - (is_mixed and weight("Dp"))),
        "eagerness": (weight("alpha_6") * eagerness)
        * (weight("alpha_7") * abs(one.eagerness - other.eagerness)),
        "distance": weight("alpha_dist") * abs(one.place - other.place),
    }


def _age_gap(weight, one, other, is_mixed, debut_age):
    """Both `agegap`, where `debut_age` is None, and `agegapry`."""
    trait = "eagerness" if is_mixed else "same_sex_eagerness"
    own, others = getattr(one, trait), getattr(other, trait)
    surplus = one.partners - other.partners
    terms = {
        "partner gap": weight("numrel_diff") * (abs(surplus) if debut_age is None else surplus),
        "mean age": weight("meanage") * (one.age + other.age) / 2,
        "eagerness": weight("eagerness_sum") * (own + others),
        "eagerness gap": weight("eagerness_diff") * abs(own - others),
        "distance": weight("distance") * abs(one.place - other.place),
    }
    for name, person, sign in (("first", one, 1), ("second", other, 1 if is_mixed else -1)):
        sex = {"first": "_man", "second": "_woman"}[name] if is_mixed else ""
        age = person.age if debut_age is None else person.reference_age
        preferred = person.age_gap if is_mixed else person.same_sex_age_gap
        gap = sign * (one.age - other.age) - preferred - weight(f"gap_agescale{sex}") * age
        partners = weight(f"numrel{sex or '_sum'}") * person.partners
        if debut_age is None:
            factor = weight(f"gap_factor{sex}")
        else:
            growth = np.exp(weight(f"gap_factor{sex}_age") * (age - debut_age))
            factor = weight(f"gap_factor{sex}_const") + weight(f"gap_factor{sex}_exp") * growth
            terms[f"{name}'s partners by gap"] = partners * weight(f"numrel_scale{sex}") * gap
        terms[f"{name}'s partners"] = partners
        terms[f"{name}'s age gap"] = factor * abs(gap)
    return terms


def terms(market, kind, weight, pairs, debut_age):
    """The terms of the log hazard, baseline and normaliser aside.

    `pairs` has the arrays `time`, `reference_year` and `parted` (NaN for strangers), and the dicts
    of arrays `first` and `second`.
    """
    births = [side["birth_time"] for side in (pairs.first, pairs.second)]
    time = np.minimum(pairs.time, np.minimum(*births) + weight("t_max"))
    one, other = (
        SimpleNamespace(**side, age=time - born, reference_age=pairs.reference_year - born)
        for side, born in zip((pairs.first, pairs.second), births, strict=True)
    )
    is_mixed = market == "formation"
    if kind == "simple":
        found = _simple(weight, one, other, is_mixed)
    else:
        found = _age_gap(weight, one, other, is_mixed, debut_age if kind == "agegapry" else None)
    available = np.where(np.isnan(pairs.parted), np.maximum(*births) + debut_age, pairs.parted)
    return found | {"time available": weight("beta") * (time - available)}
