"""Who is circumcised, and when."""

import numpy as np
import pytest

from tests.events import kinds
from tests.events.running import IMMORTAL, NO_HIV, SINGLE, ages, population, prefixed, run
from tests.laws import assert_counts, assert_share

ON = {"circumcision.enabled": "yes"}


def test_uptake_follows_the_hazard_of_each_age():
    uptake = prefixed("circumcision.uptake", ages="10,12,15", rates="0.2,0.05,0.3")
    settings = ON | SINGLE | NO_HIV | IMMORTAL | population(6000, 18) | uptake
    people = run(settings | {"periodiclogging.interval": 1}, agedist=ages(0, 5)).people
    assert (people["circumcision.time"][people["is_woman"]] == np.inf).all()
    age = (people["circumcision.time"] - people["birth_time"])[~people["is_woman"]]
    spared = np.exp(-np.cumsum([0, 0, 0.2, 0.2, 0.05, 0.05, 0.05, 0.3, 0.3, 0.3, np.inf]))
    edges = [0, *range(10, 19), np.inf]
    assert_counts(np.histogram(age, edges)[0], -np.diff(spared))


@pytest.mark.parametrize(("own_key", "at_birth"), [({}, 0.3), ({"prevalence.birth": 0.6}, 0.6)])
def test_the_prevalence_applies_once_and_at_birth_while_it_is_on(own_key, at_birth):
    settings = NO_HIV | population(4000, 8) | {"conception.alpha_base": 0}
    on = ON | prefixed("circumcision", prevalence=0.3, **own_key)
    changes = [{"time": 1, **on}, {"time": 5, "circumcision.enabled": "no"}, {"time": 7, **ON}]
    result = run(settings, changes)
    already = result.first_times(kinds.ALREADY_CIRCUMCISED)
    born, is_male = result.people["birth_time"], ~result.people["is_woman"]
    at_first = is_male & (born < 1) & (result.people["death_time"] > 1)
    assert_share(already[at_first] == 1, 0.3)
    assert_share((already == born)[is_male & (born > 1) & (born < 5)], at_birth)
    assert ((already == 1) | (already == born) | (already == np.inf)).all()

    entries = result.entries(kinds.CIRCUMCISION, kinds.ALREADY_CIRCUMCISED)
    before, _, while_off, later = np.histogram(entries["time"], [0, 1, 5, 7, 8])[0]
    assert before == while_off == 0 < later
    assert len(set(entries["first"])) == len(entries)
    assert (entries["time"] < result.people["death_time"][entries["first"]]).all()
