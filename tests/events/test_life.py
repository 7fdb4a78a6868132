"""The initial population, debut, birth, moving house and death."""

import math

import numpy as np
import pytest
from scipy import stats

from simpact.errors import SimulationError
from simpact.events.logged import Logged
from tests.events import kinds
from tests.events.running import (
    ALL_INFECTED,
    IMMORTAL,
    NO_HIV,
    SINGLE,
    ages,
    fixed,
    law,
    population,
    prefixed,
    run,
    square,
    uniform,
)
from tests.laws import assert_follows, assert_share, assert_uncorrelated, assert_uniform

FERTILE = {"conception.alpha_base": 0, **NO_HIV}
MOVING = {"relocation.enabled": "yes", **prefixed("relocation.hazard", a=-1, b=0)}


def test_men_come_first_and_ages_follow_the_masses_of_each_sex():
    table = {"Age": [0, 2, 40, 50], "Percent.Male": [1, 3, 0, 0], "Percent.Female": [0, 5, 5, 0]}
    sizes = {"population.nummen": 6000, "population.numwomen": 4000, "population.maxevents": 1}
    people = run(sizes | SINGLE, agedist=table).people
    assert people["is_woman"].tolist() == [False] * 6000 + [True] * 4000
    men, women = np.split(-people["birth_time"], [6000])
    assert_follows(men, lambda age: np.interp(age, [0, 2, 40], [0, 0.25, 1]))
    assert_follows(women, lambda age: np.interp(age, [2, 40, 50], [0, 0.5, 1]))


@pytest.mark.parametrize("sex", ["man", "woman"])
def test_each_trait_comes_from_its_own_key_and_is_independent_of_the_others(sex):
    same_sex = "msm" if sex == "man" else "wsw"
    prefixes = {
        "eagerness": f"person.eagerness.{sex}",
        "same_sex_eagerness": f"person.eagerness.{sex}.{same_sex}",
        "age_gap": f"person.agegap.{sex}",
        "same_sex_age_gap": f"person.agegap.{sex}.{same_sex}",
        "art_acceptance": "person.art.accept.threshold",
        "survival_log_offset": "person.survtime.logoffset",
        "shared_susceptibility": "person.hiv.b0",
        "hiv_susceptibility": "person.hiv.b1",
        "hsv2.susceptibility": "person.hsv2.b2",
        "hsv2.infectiousness": "person.hsv2.a",
        "cd4_at_infection": "person.cd4.start",
        "cd4_at_death": "person.cd4.end",
    }
    settings = population(3000, 0) | SINGLE | ALL_INFECTED | square("person.geo", -2, -1)
    settings["hsv2seed.time"] = 0
    for low, prefix in enumerate(prefixes.values()):
        settings |= uniform(prefix, low, low + 1)
    people = run(settings).people
    people = people[people["is_woman"] == (sex == "woman")]
    for low, field in enumerate(prefixes):
        assert_uniform(people[field], low, low + 1)
    assert_uncorrelated(
        *(people[name] for name in (*prefixes, "x", "y", "birth_time", "set_point"))
    )


def test_joint_eagerness_is_first_for_the_other_sex_and_then_for_the_same():
    joint = law("person.eagerness.man.joint", "fixed", "dist2d", xvalue=3, yvalue=7)
    men = run(population(5, 0) | {"person.eagerness.man.type": "joint"} | joint).people[:5]
    assert set(men[["eagerness", "same_sex_eagerness"]].tolist()) == {(3, 7)}


def test_age_at_death_is_weibull_given_survival_to_the_start():
    weibull = prefixed("mortality.normal.weibull", shape=3, scale=60, genderdiff=12)
    people = run(population(10_000, 1000) | SINGLE | NO_HIV | weibull, agedist=ages(0, 90)).people
    for is_woman, scale in ((False, 54), (True, 66)):
        group, lifespan = people[people["is_woman"] == is_woman], stats.weibull_min(3, scale=scale)
        first_age, last_age = -group["birth_time"], group["death_time"] - group["birth_time"]
        assert_uniform(lifespan.sf(last_age) / lifespan.sf(first_age))
        assert_uncorrelated(lifespan.sf(last_age) / lifespan.sf(first_age), first_age)


def test_adults_start_active_and_children_debut_at_the_debut_age():
    result = run(population(300, 30) | FERTILE | IMMORTAL | {"debut.debutage": 17.5})
    due = result.people["birth_time"] + 17.5
    expected = np.where(due <= result.end, np.maximum(due, 0), math.inf)
    assert (due[600:] < 30).sum() > 100
    assert result.people["debut_time"].tolist() == expected.tolist()
    assert sorted(result.times(Logged.DEBUT)) == sorted(due[(due >= 0) & (due <= result.end)])


@pytest.fixture(scope="module")
def births():
    settings = uniform("birth.pregnancyduration", 0.5, 1.5) | {"birth.boygirlratio": 0.3}
    settings |= square("person.geo", 0, 1) | {"hivseed.time": 0, "hsv2seed.time": 0}
    return run(population(2000, 10) | FERTILE | settings)


def test_a_pregnancy_lasts_a_drawn_time_whatever_becomes_of_the_father(births):
    conceptions = births.entries(Logged.CONCEPTION)
    last_chance = np.minimum(births.people["death_time"][conceptions["second"]], births.end)
    conceptions = conceptions[conceptions["time"] + 1.5 < last_chance]
    deliveries = births.entries(Logged.BIRTH)
    keys = np.sort(deliveries["first"] + 1j * deliveries["time"])
    due = keys[np.searchsorted(keys, conceptions["second"] + 1j * conceptions["time"])]
    assert (due.real == conceptions["second"]).all()
    assert_uniform(due.imag - conceptions["time"], 0.5, 1.5)
    assert (births.people["death_time"][conceptions["first"]] < due.imag).any()


def test_a_child_is_a_boy_by_chance_and_inherits_nothing(births):
    children = births.people[4000:]
    mothers = births.people[children["mother"]]
    assert_share(~children["is_woman"], 0.3)
    siblings = children[np.argsort(children["mother"], kind="stable")]
    follows_a_boy = (np.diff(siblings["mother"]) == 0) & ~siblings["is_woman"][:-1]
    assert_share(~siblings["is_woman"][1:][follows_a_boy], 0.3, at_least=500)
    assert_uncorrelated(children["x"], mothers["x"])
    assert (mothers["infection_time"] < children["birth_time"]).any()
    assert (children["infection_time"] == math.inf).all()
    assert not children["hsv2.has_hsv2"].any()


def test_the_sex_frequency_is_drawn_anew_after_each_birth():
    # A couple that draws 0 never conceives, and one that draws 1 does so at once.
    coin = law("conception.wsf", "discrete.inline", xvalues="0,1,2", yvalues="1,1,0", floor="yes")
    settings = prefixed("conception", alpha_base=-100, alpha_wsf=200) | coin
    settings |= prefixed("formation.hazard.agegap", baseline=8, numrel_man=-200, numrel_woman=-200)
    settings |= fixed("birth.pregnancyduration", 0.5) | {"dissolution.alpha_0": -math.inf}
    result = run(population(3000, 5) | NO_HIV | IMMORTAL | settings, agedist=ages(20, 30))
    children = np.bincount(result.people["mother"][6000:], minlength=6000)[3000:]
    assert_share(children > 0, 0.5)
    assert_share(children[children > 0] > 1, 0.5)


def test_a_negative_pregnancy_too_rare_for_the_config_to_refuse_stops_the_run():
    settings = law("birth.pregnancyduration", "normal", mu=0.00375, sigma=0.001)
    settings |= {"conception.alpha_base": 8, "population.maxevents": 1_000_000}
    with pytest.raises(SimulationError, match="negative duration"):
        run(population(500, 10) | NO_HIV | settings)


def test_a_move_leads_to_a_fresh_location():
    result = run(population(1000, 10) | SINGLE | IMMORTAL | MOVING | square("person.geo", 2, 5))
    places = result.entries(Logged.LOCATION)
    assert places["first"][:2000].tolist() == list(range(2000))
    moves = result.entries(kinds.RELOCATION)
    assert places[["time", "first"]][2000:].tolist() == moves[["time", "first"]].tolist()
    assert_uniform(places["value"][2000:], 2, 5)
    assert_uniform(places["extra"][2000:], 2, 5)
    places = places[np.argsort(places["first"], kind="stable")]
    is_move = np.diff(places["first"]) == 0
    assert_uncorrelated(places["value"][:-1][is_move], places["value"][1:][is_move])
    latest = places[np.append(~is_move, True)]
    assert latest[["value", "extra"]].tolist() == result.people[["x", "y"]].tolist()


def test_only_the_initial_population_moves():
    result = run(population(200, 10) | FERTILE | MOVING)
    assert len(result.people) > 600
    assert 300 < result.entries(kinds.RELOCATION, Logged.LOCATION)["first"].max() < 400


def test_with_the_correction_those_born_in_the_run_move_too():
    settings = FERTILE | MOVING | IMMORTAL | {"corrections.newborn_relocation": "yes"}
    result = run(population(1500, 8) | settings)
    born = result.people["birth_time"][3000:]
    assert result.first_times(Logged.LOCATION)[3000:].tolist() == born.tolist()
    waits = result.first_times(kinds.RELOCATION)[3000:] - born
    assert_share(waits[born < 6] < 2, 1 - math.exp(-2 / math.e))
