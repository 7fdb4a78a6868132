"""The casual network forms and ends by its own hazards, with every sampler."""

import math

import numpy as np
import pytest
from scipy import stats

import simpact
from simpact.events.logged import Logged
from tests.events import formulas
from tests.events.exposure import History, assert_hazard
from tests.events.running import (
    CHILDLESS,
    EVERYTHING,
    IMMORTAL,
    NO_HIV,
    ages,
    population,
    prefixed,
    run,
    uniform,
)
from tests.events.test_hazards import DISSOLUTION, DISSOLUTION_MSM
from tests.laws import FALSE_ALARM
from tests.prevention.views import casual, casual_as_main

CLOSED = NO_HIV | IMMORTAL | CHILDLESS | {"population.msm": "yes", "casual.enabled": "yes"}
EACH_SEX = 40
#: For the main network and the casual one: the baseline, and the weights of partners in that
#: network, of partners in the other, and of the age gap.
WEIGHTS = np.array([[1, -0.8, 0.4, -0.1], [2, -0.3, -0.5, -0.2]])
FORMED = (Logged.FORMATION, Logged.FORMATION_MSM)
FORMED_CASUAL = (Logged.CASUAL_FORMATION, Logged.CASUAL_FORMATION_MSM)


def formation(baseline, own, _, gap):
    mixed = {"numrel_man": own, "numrel_woman": own, "gap_factor_man": gap}
    men = {"numrel_sum": own, "gap_factor": gap / 2}
    return {
        **prefixed("formation.hazard.agegap", baseline=baseline, **mixed),
        **prefixed("formationmsm.hazard.agegap", baseline=baseline, **men),
    }


class Network:
    """One network, in each stretch of time between two changes in either."""

    def __init__(self, result, edges):
        couples = result.relationships
        self.first, self.second = couples["first"], couples["second"]
        self.starts, self.ends = np.searchsorted(edges, [couples["value"], couples["time"]])
        steps = np.zeros((len(edges), 2 * EACH_SEX))
        for who in (self.first, self.second):
            np.add.at(steps, (self.starts, who), 1)
            np.add.at(steps, (self.ends, who), -1)
        self.partners = steps.cumsum(axis=0)[:-1]
        # One row for each relationship in each stretch that it covers.
        lengths = self.ends - self.starts
        stretches = np.concatenate([*map(np.arange, self.starts, self.ends)])
        self.joined = stretches, self.first.repeat(lengths), self.second.repeat(lengths)

    def has(self, stretches, first, second):
        shape = (len(self.partners), 2 * EACH_SEX, 2 * EACH_SEX)
        asked = np.ravel_multi_index((stretches, first, second), shape)
        return np.isin(asked, np.ravel_multi_index(self.joined, shape), kind="sort")


def assert_forms_at_its_hazard(own, other, weights, born, lengths):
    """The number of formations, and its sums weighted by each count of partners."""
    baseline, own_weight, other_weight, gap_weight = weights
    fixed_part = np.exp(baseline + gap_weight * abs(born[:, None] - born)) / EACH_SEX
    fixed_part[EACH_SEX:, EACH_SEX:] = 0
    np.fill_diagonal(fixed_part, 0)
    factors = np.exp(own_weight * own.partners + other_weight * other.partners)

    def amounts(stretch, first, second):
        pair = fixed_part[first, second] * factors[stretch, first] * factors[stretch, second]
        return pair * lengths[stretch]

    by_person = factors * (factors @ fixed_part) * lengths[:, None]
    for who in own.joined[1:]:
        np.subtract.at(by_person, (own.joined[0], who), amounts(*own.joined))
    limit, before, formed = stats.norm.isf(FALSE_ALARM / 16), own.starts - 1, len(own.starts)
    assert abs(formed - by_person.sum() / 2) < limit * np.sqrt(formed) < 0.12 * formed
    for counts in (own.partners, other.partners):
        centred = counts - np.average(counts, weights=by_person)
        seen = centred[before, own.first] + centred[before, own.second]
        error = np.sqrt(seen @ seen)
        # Leaving a term out would shift the sum by about its weight times the variance.
        assert abs(seen.sum()) < limit * error < 0.6 * min(abs(weights[1:3])) * error**2

    expected = amounts(*other.joined)[~own.has(*other.joined)].sum()
    seen = other.has(before, own.first, own.second).sum()
    assert 0 < stats.poisson.ppf(FALSE_ALARM / 16, expected) <= seen
    assert seen <= stats.poisson.isf(FALSE_ALARM / 16, expected)


@pytest.mark.parametrize("sampler", ["pairs", "rows", "blocks", "matrix"])
def test_every_pair_forms_at_its_hazard_in_both_networks(monkeypatch, sampler):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    settings = CLOSED | population(EACH_SEX, 75) | formation(*WEIGHTS[0])
    settings |= casual(formation(*WEIGHTS[1]))
    settings |= {"formation.numrel_casual": WEIGHTS[0, 2]}
    settings |= {"casual.formation.numrel_main": WEIGHTS[1, 2]}
    result = run(settings, agedist=ages(20, 40))
    edges, born = np.union1d(0, result.journal["time"]), result.people["birth_time"]
    main, second = Network(result, edges), Network(casual_as_main(result), edges)
    assert_forms_at_its_hazard(main, second, WEIGHTS[0], born, np.diff(edges))
    assert_forms_at_its_hazard(second, main, WEIGHTS[1], born, np.diff(edges))


def summary(result):
    couples = casual_as_main(result).relationships
    people = result.people
    first, second = people[couples["first"]], people[couples["second"]]
    return [
        len(result.relationships),
        np.count_nonzero(second["is_woman"]),
        np.count_nonzero(~second["is_woman"]),
        np.count_nonzero(couples["value"] > 5),
        len(set(zip(couples["first"], couples["second"], strict=True))),
        abs(first["birth_time"] - second["birth_time"]).mean(),
        first["eagerness"].mean(),
    ]


@pytest.mark.parametrize(
    ("seeds", "smallest_gap"), [(36, 0.22), pytest.param(300, 0.06, marks=pytest.mark.slow)]
)
def test_the_fast_samplers_agree_with_the_reference_on_a_model_with_everything(
    monkeypatch, seeds, smallest_gap
):
    """In each summary, the limit is less than `smallest_gap` times its value."""
    hazard = prefixed("formation.hazard.agegapry", baseline=1.5, numrel_man=-0.2, beta=0.03)
    hazard |= prefixed("formation.hazard.agegapry", gap_factor_man_const=-0.1, eagerness_sum=1)
    hazard |= {"formation.hazard.type": "agegapry", "formationmsm.hazard.type": "simple"}
    hazard |= {"formationmsm.hazard.simple.alpha_0": 1}
    settings = EVERYTHING | population(80, 7) | casual(hazard) | {"casual.enabled": "yes"}
    settings |= {"casual.formation.numrel_main": -0.6, "formation.numrel_casual": 0.3}
    settings |= uniform("person.eagerness.man", 0, 1) | {"population.eyecap.fraction": 0.4}
    settings = {key: value for key, value in settings.items() if "person.geo" not in key}
    changes = [{"time": 4, "casual.enabled": "no"}, {"time": 5, "casual.enabled": "yes"}]
    summaries = {}
    for sampler in ("pairs", "rows", "blocks", "matrix"):
        monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
        runs = (run(settings, changes, seed=seed) for seed in range(seeds))
        summaries[sampler] = np.array([summary(result) for result in runs])
    # With one seed the people are the same, so the runs are compared in pairs.
    limit = stats.t.isf(FALSE_ALARM / 28, seeds - 1)
    for sampler in ("rows", "blocks", "matrix"):
        differences = summaries[sampler] - summaries["pairs"]
        error = stats.sem(differences)
        assert (abs(differences.mean(axis=0)) < limit * error).all()
        assert (limit * error < smallest_gap * summaries["pairs"].mean(axis=0)).all()


def test_dissolution_has_its_own_weights_and_counts_casual_partners():
    hazards = DISSOLUTION | DISSOLUTION_MSM
    result = run(CLOSED | population(2600, 8) | casual(hazards), agedist=ages(18, 45))
    history = History(casual_as_main(result, hazards))
    for formula in (formulas.dissolution, formulas.dissolution_msm):
        assert_hazard(history, *formula(history))


@pytest.mark.parametrize("sampler", ["pairs", "rows", "blocks", "matrix"])
def test_interventions_switch_formation_and_every_relationship_is_logged(monkeypatch, sampler):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    switches = [(2, "yes"), (4, "no"), (6, "yes")]
    changes = [{"time": time, "casual.enabled": word} for time, word in switches]
    result = run(EVERYTHING | population(30, 8) | {"casual.dissolution.alpha_0": -1}, changes)
    before, first, between, second = np.histogram(result.times(*FORMED_CASUAL), range(0, 9, 2))[0]
    assert before == between == 0 < min(first, second)
    for network in (result, casual_as_main(result)):
        starts = network.entries(*FORMED)[["first", "second", "time"]]
        logged = network.relationships[["first", "second", "value"]]
        assert sorted(starts.tolist()) == sorted(logged.tolist())
        for partner in ("first", "second"):
            deaths = result.people["death_time"][network.relationships[partner]]
            assert (network.relationships["time"] <= deaths).all()


def test_a_pair_in_both_networks_is_logged_in_each_and_counts_once_for_diagnosis():
    """With its one partner diagnosed the hazard is tiny; counting that twice makes it huge."""
    lasting = {"formation.hazard.agegap.baseline": 20, "dissolution.alpha_0": -math.inf}
    settings = IMMORTAL | CHILDLESS | population(1, 3) | lasting | casual(lasting)
    settings |= {"casual.enabled": "yes", "hivseed.gender": "male", "hivseed.fraction": 1}
    settings |= {"hivtransmission.param.a": -math.inf, "diagnosis.baseline": 20}
    settings |= {"periodiclogging.interval": 1, "mortality.aids.survtime.C": 1e7}
    later = {"time": 1, "hivtransmission.param.a": 20}
    later |= prefixed("diagnosis", baseline=-60, diagpartnersfactor=40)
    result = run(settings, [later], agedist=ages(20, 30))
    assert len(result.entries(Logged.TRANSMISSION)) == 1
    assert result.entries(Logged.DIAGNOSIS)["first"].tolist() == [0]
    still_open = result.entries(Logged.RELATIONSHIP_STILL_OPEN, Logged.CASUAL_STILL_OPEN)
    assert len(set(still_open["kind"])) == len(still_open) == 2


@pytest.mark.parametrize(("men", "women"), [(1, 30), (30, 1)])
def test_a_partner_in_both_networks_counts_once_whoever_has_more_partners(men, women):
    """The search for the main relationship goes through the shorter of the two lists."""
    cfg = {"population.nummen": men, "population.numwomen": women, "debut.debutage": 0}
    cfg |= {"population.simtime": 0.01, "hivseed.time": -1, "casual.enabled": "yes"}
    cfg |= {"prep.enabled": "yes", "prep.coverage": 1, "prep.eligible.age.min": 0}
    cfg |= {"prep.eligible.age.max": 200}
    for network in ("", "casual."):
        cfg |= {f"{network}formation.hazard.agegap.baseline": 15}
        cfg |= {f"{network}dissolution.alpha_0": "-inf"}
    for fewest, users in ((30, 1), (31, 0)):
        result = simpact.run(cfg | {"prep.eligible.partners.min": fewest}, seed=1)
        assert len(result.relations) == len(result.casual_relations) == 30
        assert len(result.prep) == users
