"""In discordant couples, each factor changes the hazard by what its formula says.

`assert_hazard` also shows that each run is large enough to reject half of any factor's logarithm.
"""

import math

import numpy as np
import pytest

from simpact.events.logged import Logged
from simpact.population.stages import Route
from tests.events import formulas, kinds
from tests.events.exposure import History, Spells, Steps, assert_hazard
from tests.events.running import CHILDLESS, IMMORTAL, ages, population, prefixed, run, uniform
from tests.laws import assert_share
from tests.prevention.views import casual_as_main, status

USE = {"use": 0.45, "use.msm": 0.7, "use.casual": 0.6, "use.casual.msm": 0.9, "use.diagnosed": 1}
EFFICACY = 0.8
CONDOMS_END = 2.2
FORMS = prefixed("formation.hazard.agegap", baseline=0.3) | {"population.msm": "yes"}
MODEL = {
    **population(17_000, 2.7),
    **FORMS,
    **CHILDLESS,
    **IMMORTAL,
    "hivseed.fraction": 0.35,
    **prefixed("hivtransmission.param", a=0.5, b=0),
    "mortality.aids.survtime.C": 1e7,
    "diagnosis.baseline": -2,
    **prefixed("casual", enabled="yes"),
    "casual.hivtransmission.factor": 2,
    "casual.dissolution.alpha_0": 0.5,
    "casual.dissolutionmsm.alpha_0": 0.5,
    **prefixed("condom", enabled="yes", efficacy=EFFICACY, **USE),
    **prefixed("prep", enabled="yes", efficacy=0.9, coverage=0.4),
    **uniform("prep.adherence", 0.3, 1),
    **prefixed("circumcision", enabled="yes", efficacy=0.8, prevalence=0.3),
    "circumcision.efficacy.msm": 0.55,
    "circumcision.uptake.rates": "0.4,0.4,0",
}


@pytest.fixture(scope="module")
def history():
    result = run(MODEL, [{"time": CONDOMS_END, "condom.enabled": "no"}], agedist=ages(20, 40))
    history = History(result)
    history.prep = status(result, kinds.PREP_START, kinds.PREP_STOP)
    history.circumcised = result.first_times(kinds.CIRCUMCISION, kinds.ALREADY_CIRCUMCISED)
    once = [np.flatnonzero(times < np.inf) for times in (history.circumcised, history.diagnosed)]
    history.changes = (
        history.prep,
        Steps(once[0], history.circumcised[once[0]], 1),
        Steps(once[1], history.diagnosed[once[1]], 1),
    )
    return history


def exposures(history, is_casual):
    result = casual_as_main(history.run) if is_casual else history.run
    couples = result.relationships
    source = np.append(couples["first"], couples["second"])
    target = np.append(couples["second"], couples["first"])
    start = np.maximum(np.tile(couples["value"], 2), history.hiv[source])
    end = np.minimum(np.tile(couples["time"], 2), history.hiv[target])
    route = Route.CASUAL_PARTNER if is_casual else Route.MAIN_PARTNER
    infected = history.people[target]
    fired = (end == history.hiv[target]) & (infected["infector"] == source)
    spells = Spells(source, target, start, end, fired & (infected["route"] == route))
    spells = spells.where(start < end)
    assert spells.fired.sum() == np.count_nonzero(history.people["route"] == route)
    return spells


def condom_uses(history, source, target, times, is_casual):
    """For each key, the couples to which it applies."""
    is_woman = history.people["is_woman"]
    are_men, is_on = ~is_woman[source] & ~is_woman[target], times < CONDOMS_END
    knows = history.diagnosed[source] < times
    kind = "use.casual" if is_casual else "use"
    return {
        "use.diagnosed": is_on & knows,
        f"{kind}.msm": is_on & ~knows & are_men,
        kind: is_on & ~knows & ~are_men,
    }


@pytest.mark.parametrize("is_casual", [False, True])
def test_the_hazard_of_hiv(history, is_casual):
    def terms(history, spells, times):
        source, target = spells.first, spells.second
        uses = condom_uses(history, source, target, times, is_casual)
        taken = history.prep.latest(target, times) * history.people["prep.adherence"][target]
        is_circumcised = history.circumcised[target] < times
        from_woman = history.people["is_woman"][source]
        return {
            "a": 0.5,
            "casual": math.log(2) * is_casual,
            **{key: np.log1p(-USE[key] * EFFICACY) * applies for key, applies in uses.items()},
            "prep": np.log1p(-0.9 * taken),
            "circumcision": np.log1p(-0.8) * (is_circumcised & from_woman),
            "circumcision.msm": np.log1p(-0.55) * (is_circumcised & ~from_woman),
        }

    assert_hazard(history, exposures(history, is_casual), terms)


@pytest.mark.parametrize("is_casual", [False, True])
def test_the_chance_that_an_infection_was_despite_a_condom(history, is_casual):
    spells = exposures(history, is_casual)
    source, target, _, times, _ = spells.where(spells.fired)
    despite = history.people["condom.used_at_infection"][target]
    assert not despite[times > CONDOMS_END].any()
    for key, applies in condom_uses(history, source, target, times, is_casual).items():
        chance = USE[key] * (1 - EFFICACY) / (1 - USE[key] * EFFICACY)
        assert_share(despite[applies], chance, at_least=50)


def test_an_infection_records_the_unprotected_hazard_and_prep(history):
    infections = history.run.entries(Logged.TRANSMISSION)
    infected = history.people[infections["second"]]
    factor = np.where(infected["route"] == Route.CASUAL_PARTNER, 2, 1)
    assert infections["extra"] == pytest.approx(math.exp(0.5) * factor)
    on_prep = history.prep.latest(infections["second"], infections["time"])
    assert np.array_equal(infected["prep.was_on_prep_at_infection"], on_prep)


@pytest.mark.parametrize(
    ("formula", "factor", "efficacy"),
    [(formulas.hsv2_transmission, 2, 0.7), (formulas.conception, 0.5, 0.9)],
)
def test_the_hazards_of_hsv2_and_conception(formula, factor, efficacy):
    """`condom.efficacy` stands in for conception's, and a diagnosis raises the use."""
    settings = {
        **population(3600, 4),
        **IMMORTAL,
        "formation.hazard.agegap.baseline": -math.inf,
        "casual.enabled": "yes",
        "casual.dissolution.alpha_0": 0,
        "casual.hsv2transmission.factor": 2,
        "casual.conception.factor": 0.5,
        "conception.alpha_base": 1,
        "hsv2seed.time": 0,
        "hivseed.fraction": 0.3,
        "hivtransmission.param.a": -math.inf,
        "mortality.aids.survtime.C": 1e7,
        **prefixed("condom", enabled="yes", use=0.6, efficacy=0.9),
        **{"condom.use.diagnosed": 1, "condom.efficacy.hsv2": 0.7},
    }
    history = History(casual_as_main(run(settings, agedist=ages(20, 40))))
    spells, cyans_terms = formula(history)

    def terms(history, spells, times):
        known = np.minimum(history.diagnosed[spells.first], history.diagnosed[spells.second])
        return {
            **cyans_terms(history, spells, times),
            "casual": math.log(factor),
            "condom": np.log1p(-0.6 * efficacy) * (times < known),
            "condom after diagnosis": np.log1p(-efficacy) * (times > known),
        }

    assert_hazard(history, spells, terms)


@pytest.mark.parametrize(
    "measure",
    [
        prefixed("prep", enabled="yes", efficacy=1, coverage=1) | {"prep.eligible.age.max": "inf"},
        prefixed("condom", enabled="yes", efficacy=1, use=1),
    ],
)
def test_full_protection_stops_transmission_for_just_as_long_as_it_is_on(measure):
    off = {key: "no" for key in measure if key.endswith("enabled")}
    settings = population(500, 6) | {"hivtransmission.param.a": 0}
    times = run(settings, [{"time": 2, **measure}, {"time": 4, **off}]).times(Logged.TRANSMISSION)
    before, during, after = np.histogram(times, [0, 2, 4, 6])[0]
    assert during == 0 < min(before, after)
