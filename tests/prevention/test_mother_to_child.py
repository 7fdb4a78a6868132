"""Which children are infected at birth, and how long they live."""

import numpy as np
import pytest
from scipy import stats

import simpact
from simpact.errors import SimulationError
from simpact.events.logged import Logged
from simpact.population.stages import Route
from tests.events import kinds
from tests.events.exposure import Steps
from tests.events.running import (
    IMMORTAL,
    LOADS,
    ages,
    fixed,
    law,
    population,
    prefixed,
    run,
    uniform,
)
from tests.laws import FALSE_ALARM, assert_follows, assert_uniform
from tests.prevention.views import status

MODEL = IMMORTAL | {"mtct.enabled": "yes", "hivseed.fraction": 0.8, "conception.alpha_base": 1}


@pytest.fixture(scope="module")
def result():
    mtct = {"probability": 0.5, "viralload.oddsratio": 2.5, "art.efficacy": 0.6}
    settings = MODEL | population(14_000, 6) | prefixed("mtct", **mtct)
    settings |= uniform("mtct.survival", 0.1, 8) | {"monitoring.cd4.threshold": 2000}
    return run(settings | {"diagnosis.baseline": -1.5}, agedist=ages(20, 30))


def test_the_probability_follows_the_mothers_load_and_art(result):
    children = result.people[result.people["mother"] >= 0]
    mothers, times = children["mother"], children["birth_time"]
    has_hiv = result.people["infection_time"][mothers] < times
    is_infected = children["route"] == Route.BIRTH
    assert not is_infected[~has_hiv].any()

    loads = result.entries(*LOADS)
    load = Steps(loads["first"], loads["time"], loads["extra"]).latest(mothers, times)
    on_art = status(result, Logged.TREATMENT, Logged.DROPOUT).latest(mothers, times)
    recorded = result.entries(kinds.MOTHER_TO_CHILD)
    assert recorded["value"] == pytest.approx(load[is_infected])
    assert np.array_equal(recorded["extra"], on_art[is_infected])

    def misfit(odds_ratio, art_efficacy):
        odds = odds_ratio ** (load - 4.5)
        chance = odds / (1 + odds) * (1 - art_efficacy * on_art)
        groups = np.array([on_art == 1, (on_art == 0) & (load < 4), (on_art == 0) & (load >= 4)])
        groups &= has_hiv
        return max(abs(groups @ (is_infected - chance)) / np.sqrt(groups @ (chance * (1 - chance))))

    limit = stats.norm.isf(FALSE_ALARM / 6)
    assert misfit(2.5, 0.6) < limit < min(misfit(2, 0.6), misfit(2.5, 0.3))


def test_an_infected_child_has_the_mother_as_origin_and_a_survival_of_its_own(result):
    who = np.flatnonzero(result.people["route"] == Route.BIRTH)
    children = result.people[who]
    assert np.array_equal(children["infector"], children["mother"])
    assert np.array_equal(children["infection_time"], children["birth_time"])
    assert np.array_equal(result.entries(Logged.LOAD_AT_BIRTH)["first"], who)

    prognoses = result.entries(Logged.PROGNOSIS)
    foreseen = Steps(prognoses["first"], prognoses["time"], prognoses["value"])
    untreated = foreseen.latest(who, np.nextafter(children["birth_time"], np.inf))
    assert_uniform(untreated - children["birth_time"], 0.1, 8)
    has_died, was_treated = children["death_time"] < np.inf, children["was_treated"]
    assert (children["death_time"] == untreated)[has_died & ~was_treated].all()
    assert (children["aids_death_time"] > untreated)[was_treated].all()
    assert has_died.any()
    assert was_treated.any()


def test_by_default_half_of_untreated_children_die_by_two():
    settings = MODEL | population(2000, 3) | {"mtct.probability": 1, "diagnosis.baseline": -99}
    people = run(settings, agedist=ages(20, 30)).people
    children = people[people["route"] == Route.BIRTH]
    survival = children["aids_death_time"] - children["birth_time"]
    assert_follows(survival, stats.expon(scale=2 / np.log(2)).cdf)


@pytest.mark.parametrize("scale", [0, np.inf])
def test_a_child_shares_a_survival_time_that_no_offset_can_change(scale):
    change = {"time": 1, "mortality.aids.survtime.C": scale}
    people = run(MODEL | population(100, 3), [change]).people
    children = people[(people["route"] == Route.BIRTH) & (people["birth_time"] > 1)]
    assert len(children) > 0
    assert np.array_equal(children["aids_death_time"], children["birth_time"] + scale)


def test_a_survival_of_zero_is_death_at_birth():
    settings = MODEL | population(100, 3)
    people = run(settings | fixed("mtct.survival", 0)).people
    children = people[people["route"] == Route.BIRTH]
    assert len(children) > 0
    assert np.array_equal(children["death_time"], children["birth_time"])


@pytest.mark.parametrize(
    "survival",
    [uniform("mtct.survival", -1, 1), law("mtct.survival", "exponential", **{"lambda": 1e-308})],
    ids=["negative", "infinite"],
)
def test_a_survival_that_is_no_time_stops_the_run(monkeypatch, survival):
    """The config lets only rare negative draws pass, and the run would wait long for one."""
    monkeypatch.setattr("simpact.config.builder._NEGLIGIBLE_SHARE", 1)
    with pytest.raises(SimulationError, match=r"mtct\.survival\.dist gave a negative or infinite"):
        run(MODEL | population(1000, 3) | {"mtct.probability": 1} | survival, agedist=ages(20, 30))


def test_infections_and_deaths_at_birth_count_in_the_rates_of_children():
    """Every infected child dies at once, and the others live on without HIV."""
    settings = MODEL | population(200, 3) | fixed("mtct.survival", 0)
    result = simpact.run(settings, agedist=ages(20, 30), seed=1)
    children = result.persons.query("0 < TOB <= 3")
    cases, years = (children.InfectType == 2).sum(), (3 - children.query("TOD > 3").TOB).sum()
    assert cases > 0
    assert result.incidence(ages=(0, 15)).value == pytest.approx(cases / years)
    assert result.mortality(ages=(0, 15)).value == pytest.approx(cases / years)
    assert result.incidence(ages=(0.5, 15)).value == 0
