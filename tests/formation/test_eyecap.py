"""Who the candidates are. With a huge hazard and no break-ups, each of them becomes a partner."""

import math

import numpy as np
import pytest
from scipy import stats

from simpact.events.logged import Logged
from tests.events.running import (
    CHILDLESS,
    FORMATIONS,
    IMMORTAL,
    NO_HIV,
    ages,
    population,
    prefixed,
    run,
    square,
)
from tests.laws import FALSE_ALARM, assert_counts, assert_share

SAMPLERS = ("pairs", "rows", "blocks", "matrix")
EVERYONE_PAIRS = {
    **NO_HIV,
    **CHILDLESS,
    **IMMORTAL,
    "formation.hazard.agegap.baseline": 30,
    "formationmsm.hazard.agegap.baseline": 30,
    "dissolution.alpha_0": -math.inf,
    "dissolutionmsm.alpha_0": -math.inf,
}
MOVING = prefixed("relocation", enabled="yes", **{"hazard.a": -0.5, "hazard.b": 0})


@pytest.fixture(params=SAMPLERS)
def _each_sampler(request, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", request.param)


def formations(result):
    formed = result.entries(*FORMATIONS)
    return formed[formed["time"] < result.scenario.config.population.simtime]


def distinct_picks(size, fraction):
    """The law of the number of different people in Binomial(size, fraction) draws."""
    law, counts = np.eye(size + 1)[0], np.arange(size + 1)
    for _ in range(size):
        gains = law * fraction * (1 - counts / size)
        law = law - gains + np.roll(gains, 1)
    return law


@pytest.mark.usefixtures("_each_sampler")
@pytest.mark.parametrize(("men", "fraction"), [(12, 0.9), (150, 0.04)])
def test_women_pick_with_replacement_at_the_start(men, fraction):
    """At 0.9, independent picks would have twice the variance."""
    settings = {**population(men, 0.1), "population.numwomen": 2500}
    settings |= {"population.eyecap.fraction": fraction}
    formed = formations(run(EVERYONE_PAIRS | settings, agedist=ages(20, 50)))
    partners = np.bincount(formed["second"] - men, minlength=2500)
    assert_counts(np.bincount(partners, minlength=men + 1), distinct_picks(men, fraction))
    assert_counts(np.bincount(formed["first"], minlength=men), np.ones(men))


@pytest.mark.usefixtures("_each_sampler")
def test_a_pair_has_one_chance_whoever_picks():
    """Half of these people are children at first, and a pick of a child is wasted."""
    settings = {**population(90, 6), "population.eyecap.fraction": 0.3, "population.msm": "yes"}
    result = run(EVERYONE_PAIRS | settings, agedist=ages(10, 20))
    formed = formations(result)
    are_partners = np.zeros((180, 180), bool)
    are_partners[formed["first"], formed["second"]] = True
    are_possible = np.triu(np.ones_like(are_partners), 1) & ~result.people["is_woman"][:, None]
    assert not are_partners[~are_possible].any()
    are_founders = np.outer(*[result.people["debut_time"] == 0] * 2)
    for group in (are_founders, ~are_founders):
        assert_share(are_partners[are_possible & group], 1 - (1 - 0.3 / 90) ** 90)


def test_with_thousands_of_picks_their_mean_is_right(monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", "blocks")
    settings = {
        **population(7500, 0.1),
        "population.numwomen": 4,
        "population.eyecap.fraction": 0.9,
    }
    formed = formations(run(EVERYONE_PAIRS | settings, agedist=ages(20, 50)))
    assert_share(np.arange(30_000) < len(formed), 1 - math.exp(-0.9))


@pytest.mark.parametrize("place", [square("person.geo", 0, 1), {}], ids=["grid", "random"])
@pytest.mark.parametrize("fast", ["rows", "matrix"])
def test_stored_candidates_are_those_of_the_reference(fast, place, monkeypatch):
    settings = {**population(200, 8), "population.eyecap.fraction": 0.04, "population.msm": "yes"}
    settings |= {"mortality.normal.weibull.scale": 50, **place, **MOVING}
    found = []
    for sampler in ("pairs", fast):
        monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
        formed = formations(run(EVERYONE_PAIRS | settings))
        found.append(dict(zip(formed[["first", "second"]].tolist(), formed["time"], strict=True)))
    assert len(found[0]) > 3000
    assert found[1] == pytest.approx(found[0], abs=1e-6)


def summary(result):
    formed = formations(result)
    pairs = formed["first"].astype(np.int64) * len(result.people) + formed["second"]
    born = result.people["birth_time"]
    return (
        len(formed),
        len(np.unique(pairs)) / len(formed),
        np.mean(formed["kind"] == Logged.FORMATION_MSM),
        np.abs(born[formed["first"]] - born[formed["second"]]).mean(),
        result.people["eagerness"][formed["second"]].mean(),
    )


@pytest.mark.parametrize("place", [square("person.geo", 0, 1), {}], ids=["grid", "random"])
@pytest.mark.parametrize("beta", [0, -0.5])
def test_samplers_agree_when_people_part_and_move(place, beta, monkeypatch):
    """Ex-partners stay candidates though a move would have ended that. Paired t tests."""
    settings = {
        **population(40, 8),
        **place,
        **MOVING,
        **prefixed("formation.hazard.agegap", baseline=3, numrel_man=-0.7, numrel_woman=-0.7),
        **prefixed("formation.hazard.agegap", gap_factor_man=-0.1, distance=-1, beta=beta),
        **prefixed("formation.hazard.agegap", eagerness_sum=0.1, eagerness_diff=-0.05),
        **prefixed("person.eagerness.woman.dist", type="gamma", **{"gamma.a": 0.3, "gamma.b": 40}),
        "population.eyecap.fraction": 0.2,
        "population.msm": "yes",
    }
    samples = {}
    for sampler in ("pairs", "rows", "matrix") if place else SAMPLERS:
        monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
        samples[sampler] = [summary(run(settings, seed=seed)) for seed in range(60)]
    reference = samples.pop("pairs")
    for sample in samples.values():
        assert stats.ttest_rel(sample, reference).pvalue.min() > FALSE_ALARM
