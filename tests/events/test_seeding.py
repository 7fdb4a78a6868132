import math

import numpy as np
import pytest

from simpact.errors import SimulationError
from tests.events.running import SINGLE, population, prefixed, run
from tests.laws import assert_counts, assert_share, assert_uncorrelated

FIELDS = {"hivseed": "infection_time", "hsv2seed": "hsv2.infection_time"}
each_infection = pytest.mark.parametrize("prefix", FIELDS)


def seed(prefix, each_sex=5000, changes=(), **keys):
    """The people, and which of them were seeds at time 6."""
    people = run(
        population(each_sex, 6) | SINGLE | prefixed(prefix, time=6, **keys), changes
    ).people
    assert set(people[FIELDS[prefix]]) <= {6, math.inf}
    return people, people[FIELDS[prefix]] == 6


def pool(people, youngest=0, oldest=math.inf):
    age = 6 - people["birth_time"]
    return (people["death_time"] > 6) & (youngest <= age) & (age <= oldest)


@each_infection
@pytest.mark.parametrize("gender", ["any", "male", "female"])
def test_the_pool_is_the_living_of_the_right_age_and_sex(prefix, gender):
    limits = {"age.min": 9, "age.max": 65}
    people, seeded = seed(prefix, 500, fraction=1, gender=gender, **limits)
    expected = pool(people, 9, 65)
    if gender != "any":
        expected &= people["is_woman"] == (gender == "female")
    assert seeded.tolist() == expected.tolist()


@each_infection
def test_a_fraction_is_each_persons_chance(prefix):
    people, seeded = seed(prefix, fraction=0.35)
    assert_share(seeded[pool(people)], 0.35)
    assert_uncorrelated(seeded[pool(people)], people["birth_time"][pool(people)])


@each_infection
def test_an_amount_is_met_exactly_by_people_from_all_over_the_pool(prefix):
    people, seeded = seed(prefix, type="amount", amount=1500)
    assert seeded.sum() == seeded[pool(people)].sum() == 1500
    tenths = np.array_split(seeded[pool(people)], 10)
    assert_counts([tenth.sum() for tenth in tenths], [len(tenth) for tenth in tenths])


@each_infection
def test_a_shortfall_is_an_error_unless_it_is_allowed(prefix):
    with pytest.raises(SimulationError, match=rf"At time 6, {prefix}\.amount is 101, but only"):
        seed(prefix, 50, type="amount", amount=101)
    people, seeded = seed(prefix, 50, type="amount", amount=101, **{"stop.short": "no"})
    assert seeded.tolist() == pool(people).tolist()
    assert seed(prefix, 50, type="amount", amount=seeded.sum())[1].tolist() == seeded.tolist()


@each_infection
def test_an_intervention_changes_a_pending_seeding_but_not_its_time(prefix):
    changes = [{"time": 6, **prefixed(prefix, time=8, type="amount", amount=7)}]
    assert seed(prefix, 100, changes, fraction=1)[1].sum() == 7


def test_the_two_seedings_are_independent():
    settings = prefixed("hsv2seed", time=0, fraction=0.5) | {"hivseed.fraction": 0.5}
    people = run(population(2000, 0) | SINGLE | settings).people
    assert_share(people["hsv2.has_hsv2"][people["infection_time"] == 0], 0.5)


def test_a_negative_time_switches_seeding_off():
    people = run(population(100, 5) | {"hivseed.time": -0.5, "hsv2seed.time": -0.5}).people
    assert {*people["infection_time"], *people["hsv2.infection_time"]} == {math.inf}
