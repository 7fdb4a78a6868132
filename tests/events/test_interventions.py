"""What an intervention changes, and from when.

Hazards in mid-wait are in `test_hazards`, stages and survival in `test_infection`, and monitoring
and dropout in `test_care`.
"""

import math

import numpy as np
import pytest
from scipy import stats

from simpact.events.logged import Logged
from tests.events import kinds
from tests.events.running import (
    CHILDLESS,
    EVERYTHING,
    FORMATIONS,
    IMMORTAL,
    NO_HIV,
    SINGLE,
    ages,
    fixed,
    law,
    population,
    prefixed,
    run,
)
from tests.laws import assert_follows, assert_share, assert_uniform

FERTILE = {"conception.alpha_base": 0, **NO_HIV}
MOVING = {"relocation.enabled": "yes", **prefixed("relocation.hazard", a=-1, b=0)}


def test_traits_and_lifespans_change_only_for_those_born_later():
    prefixes = {
        "art_acceptance": "person.art.accept.threshold",
        "survival_log_offset": "person.survtime.logoffset",
        "hiv_susceptibility": "person.hiv.b1",
        "hsv2.infectiousness": "person.hsv2.a",
    }
    change = {"time": 2, **prefixed("mortality.normal.weibull", shape=2, scale=0.3, genderdiff=0)}
    for prefix in prefixes.values():
        change |= fixed(prefix, 0.9)
    people = run(population(2000, 8) | FERTILE | IMMORTAL | {"hsv2seed.time": 7}, [change]).people
    is_later = people["birth_time"] > 2
    for field in prefixes:
        assert (people[field] == 0.9).tolist() == is_later.tolist()
    assert (people["death_time"][~is_later] == math.inf).all()
    children = people[is_later & (people["birth_time"] < 6)]
    lifespans = children["death_time"] - children["birth_time"]
    assert_follows(lifespans, stats.weibull_min(2, scale=0.3).cdf)


def test_pending_debuts_keep_their_time():
    result = run(population(200, 20) | FERTILE | IMMORTAL, [{"time": 3, "debut.debutage": 6}])
    debuts = result.entries(Logged.DEBUT)
    born = result.people["birth_time"][debuts["first"]]
    assert born.min() < 0 < 3 < born.max()
    np.testing.assert_allclose(debuts["time"] - born, np.where(born < 3, 15, 6))


def test_pregnancies_keep_their_length_but_the_sex_is_decided_at_birth():
    change = {"time": 3, "birth.boygirlratio": 1, **fixed("birth.pregnancyduration", 0.1)}
    settings = fixed("birth.pregnancyduration", 1) | {"birth.boygirlratio": 0}
    result = run(population(200, 6) | FERTILE | IMMORTAL | settings, [change])
    conceived, children = result.times(Logged.CONCEPTION), result.people[400:]
    due = np.sort(conceived + np.where(conceived < 3, 1, 0.1))
    assert children["birth_time"].tolist() == due[due <= result.end].tolist()
    assert children["is_woman"].tolist() == (children["birth_time"] < 3).tolist()


def test_set_points_and_cd4_counts_change_for_later_infections():
    change = law("person.vsp.model.logdist2d", "fixed", "dist2d", xvalue=2, yvalue=3)
    change |= fixed("person.cd4.start", 555) | fixed("person.cd4.end", 5) | {"time": 3}
    people = run(population(300, 8) | {"hivtransmission.param.a": 1}, [change]).people
    people = people[people["infection_time"] < math.inf]
    is_later = people["infection_time"] > 3
    assert is_later.sum() > 10
    for field, value in {
        "untreated_set_point": 1e3,
        "cd4_at_infection": 555,
        "cd4_at_death": 5,
    }.items():
        assert (people[field] == value).tolist() == is_later.tolist()


def test_later_moves_and_births_use_the_new_locations():
    change = law("person.geo", "fixed", "dist2d", xvalue=4, yvalue=5) | {"time": 3}
    result = run(population(200, 6) | FERTILE | MOVING, [change])
    places, children = result.entries(Logged.LOCATION), result.people[400:]
    assert places["value"].tolist() == np.where(places["time"] > 3, 4, 0).tolist()
    assert children["y"].tolist() == np.where(children["birth_time"] > 3, 5, 0).tolist()


def test_switching_relocation_off_leaves_one_move_with_the_last_coefficients():
    changes = [
        {"time": 1, "relocation.hazard.a": 0.5},
        {"time": 2, "relocation.enabled": "no", "relocation.hazard.a": 3},
        {"time": 40, "relocation.enabled": "yes"},
    ]
    moves = run(population(1000, 50) | SINGLE | NO_HIV | IMMORTAL | MOVING, changes).entries(
        kinds.RELOCATION
    )
    moves = moves[moves["time"] > 2]
    assert sorted(moves["first"]) == list(range(2000))
    assert_follows(moves["time"] - 2, stats.expon(scale=math.exp(-0.5)).cdf)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("periodiclogging", Logged.PERIODIC_LOGGING),
        ("syncpopstats", Logged.SYNC_POPULATION),
        ("syncrefyear", Logged.SYNC_REFERENCE_YEAR),
    ],
)
def test_a_new_interval_applies_after_the_pending_event_and_a_chain_never_restarts(name, kind):
    key = f"{name}.interval"
    changes = [{"time": 3, key: 0.5}, {"time": 5.2, key: 0}, {"time": 7, key: 1}]
    assert run({key: 2}, changes).times(kind).tolist() == [2, 4, 4.5, 5, 5.5]
    assert run({}, changes).times(kind).tolist() == []


def test_keys_that_are_read_at_the_start_change_nothing():
    settings = population(100, 8) | EVERYTHING
    change = {"hivseed.time": 5, "hsv2seed.time": 6, "periodiclogging.starttime": 5}
    change |= population(5, 4) | prefixed("population", maxevents=3, msm="no") | SINGLE
    changed, unchanged = run(settings, [{"time": 3, **change}]), run(settings, [{"time": 3}])
    assert changed.journal.tolist() == unchanged.journal.tolist()


def test_interventions_at_one_time_add_up_in_order():
    changes = [
        {"time": 1, "hivseed.fraction": 0, "hivseed.gender": "female"},
        {"time": 1, "hivseed.fraction": 1},
    ]
    result = run(population(20, 2) | SINGLE | IMMORTAL | {"hivseed.time": 1}, changes)
    assert result.times(Logged.INTERVENTION).tolist() == [1, 1]
    assert result.entries(Logged.LOAD_AT_SEEDING)["first"].tolist() == list(range(20, 40))


@pytest.mark.parametrize("sampler", ["pairs", "rows", "blocks", "matrix"])
def test_a_formation_hazard_and_its_type_change_at_once(sampler, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    changes = [
        {"time": 1.3, "formation.hazard.type": "simple", "formation.hazard.simple.alpha_0": 2.5},
        {"time": 2.3, "formation.hazard.type": "agegap"},
    ]
    settings = {"formation.hazard.agegap.baseline": -math.inf, "dissolution.alpha_0": math.inf}
    settings |= population(150, 4) | NO_HIV | IMMORTAL | CHILDLESS
    times = run(settings, changes, agedist=ages(20, 30)).times(*FORMATIONS)
    assert_uniform(times, 1.3, 2.3)
    # A Poisson count, as the number of successes in very many trials.
    assert_share(np.arange(10**6) < len(times), 150 * math.exp(2.5) / 10**6)
