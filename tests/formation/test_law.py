"""Every sampler gives every pair its hazard.

For any quantity x of a pair and a time, the sum of x over the formations has the same mean as the
integral of x times the hazard over all candidate pairs. The integral is estimated from random pairs
at random times. A run is compared in about 30 such quantities, and raises a false alarm about once
in 100,000 seeds. The last test shows that an error of 15% in the overall rate is seen.
"""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from simpact.errors import SimulationError
from simpact.events.logged import Logged
from tests.events.exposure import History, Steps
from tests.events.running import CHILDLESS, IMMORTAL, NO_HIV, ages, fixed, population, prefixed, run
from tests.formation import hazards
from tests.laws import assert_share

YEARS = 6
CONTROLS = 150_000
LIMIT = stats.norm.isf(1e-5 / 30 / 2)
TRAITS = ("birth_time", "eagerness", "same_sex_eagerness", "age_gap", "same_sex_age_gap")


class Observer:
    """Works out the state of any pair at any time from a run's journal."""

    def __init__(self, result, market, kind):
        self.run, self.market, self.kind = result, market, kind
        self.history = History(result)
        moves = result.entries(Logged.LOCATION)
        self.x, self.y = (
            Steps(moves["first"], np.where(moves["time"], moves["time"], -1), moves[axis])
            for axis in ("value", "extra")
        )
        self.leaves = np.minimum(
            result.people["death_time"], result.first_times(Logged.FINAL_AIDS_STAGE)
        )
        couples = result.relationships
        starts = self._key(couples["first"], couples["second"]) + 1j * couples["value"]
        order = np.argsort(starts)
        self.starts = np.append(-1, starts[order])
        self.ends = np.append(np.nan, couples["time"][order])

    def _key(self, first, second):
        return first.astype(float) * len(self.run.people) + second

    def _last(self, kind, times, first_value, field="time"):
        entries = self.run.entries(kind)
        return np.append(first_value, entries[field])[np.searchsorted(entries["time"], times)]

    def _person(self, who, times):
        traits = {name: self.run.people[name][who] for name in TRAITS}
        place = self.x.latest(who, times) + 1j * self.y.latest(who, times)
        return traits | {"partners": self.history.partners.total(who, times), "place": place}

    def parted(self, first, second, times):
        """The end of the last relationship that began before each time, or NaN."""
        key = self._key(first, second)
        found = np.searchsorted(self.starts, key + 1j * times) - 1
        return np.where(self.starts[found].real == key, self.ends[found], np.nan)

    def are_candidates(self, first, second, times):
        can = [
            (self.run.people["debut_time"][who] <= times) & (times < self.leaves[who])
            for who in (first, second)
        ]
        return can[0] & can[1] & ~(self.parted(first, second, times) > times)

    def describe(self, first, second, times):
        """The hazards of these candidates, and the quantities to compare."""
        pairs = SimpleNamespace(
            time=times,
            reference_year=self._last(Logged.SYNC_REFERENCE_YEAR, times, 0),
            parted=self.parted(first, second, times),
            first=self._person(first, times),
            second=self._person(second, times),
        )

        def weight(name):
            return self.run.setting(f"{self.market}.hazard.{self.kind}.{name}", times)

        debut_age = self.run.setting("debut.debutage", times)
        terms = hazards.terms(self.market, self.kind, weight, pairs, debut_age)
        founders = 2 * self.run.scenario.config.population.nummen
        size = self._last(Logged.POPULATION_SIZE, times, founders, "value")
        log_hazard = sum(terms.values()) + weight(baseline_name(self.kind)) - np.log(size / 2)
        debuts = self.run.people["debut_time"]
        return np.exp(log_hazard), terms | {
            "time": times,
            "time in the year": times % 1,
            "ex-partners": ~np.isnan(pairs.parted),
            "just parted": times - pairs.parted < 0.5,
            "new to it": np.maximum(debuts[first], debuts[second]) > np.maximum(times - 1, 0),
        }

    def controls(self, chance):
        """Random candidate pairs at random times, and the pair-years that each stands for."""
        is_woman = self.run.people["is_woman"]
        adults = np.flatnonzero(self.run.people["debut_time"] < YEARS)
        men, women = adults[~is_woman[adults]], adults[is_woman[adults]]
        sought = women if self.market == "formation" else men
        first, second = chance.choice(men, CONTROLS), chance.choice(sought, CONTROLS)
        times = chance.uniform(0, YEARS, CONTROLS)
        kept = self.are_candidates(first, second, times) & (is_woman[second] | (first < second))
        return (first[kept], second[kept], times[kept]), len(men) * len(sought) * YEARS / CONTROLS


def baseline_name(kind):
    return "alpha_0" if kind == "simple" else "baseline"


def misfits(observer, rate_factor=1.0):
    """The z score of each quantity."""
    formed = observer.run.entries(Logged.FORMATION, Logged.FORMATION_MSM)
    formed = formed[formed["time"] <= YEARS]
    cases = formed["first"], formed["second"], formed["time"]
    assert len(formed) > 1500
    assert observer.are_candidates(*cases).all()
    case_rates, seen = observer.describe(*cases)
    controls, exposure = observer.controls(np.random.default_rng(1))
    rates, expected = observer.describe(*controls)
    # Rare pairs with huge hazards are seldom among the controls, which would then understate both
    # the integral and its variance. With x times this damping, no control counts for more than 1.
    case_damping, damping = 1 / (1 + case_rates * exposure), 1 / (1 + rates * exposure)
    amounts = rates * exposure * damping * rate_factor

    def score(at_cases, at_controls):
        variance = np.sum(amounts * (damping + amounts) * at_controls**2)
        return (np.sum(case_damping * at_cases) - np.sum(amounts * at_controls)) / np.sqrt(variance)

    scores = {"count": score(1.0, 1.0)}
    for name, values in expected.items():
        mean = np.average(values, weights=amounts)
        share = amounts[values > mean].sum() / amounts.sum()
        if np.ptp(values.astype(float)) > 0:
            scores[name] = score(seen[name] - mean, values - mean)
            if values.dtype != bool and share > 0.02:
                scores[f"high {name}"] = score((seen[name] > mean) - share, (values > mean) - share)
    return scores


def observe(market, kind, signs, *, plain, each_sex=350):
    weights = hazards.coefficients(market, kind, signs, plain=plain)
    return observe_with(weights, market, kind, each_sex)


def observe_with(weights, market, kind, each_sex):
    pilot = hazards.settings(market, kind, weights, each_sex, YEARS)
    pilot |= {"corrections.newborn_relocation": "yes"}
    key = f"{market}.hazard.{kind}.{baseline_name(kind)}"
    # Whatever the signs, choose the baseline so that a single person pairs a few times a year.
    observer = Observer(run(pilot | {key: -50}), market, kind)
    controls, exposure = observer.controls(np.random.default_rng(0))
    formations = observer.describe(*controls)[0].sum() * exposure
    baseline = np.log(6 * each_sex * YEARS / formations) - 50
    change = {"time": 3.3, key: baseline + 0.7, "debut.debutage": 12}
    return Observer(run(pilot | {key: baseline}, [change]), market, kind)


@pytest.mark.parametrize("kind", hazards.KINDS)
@pytest.mark.parametrize("market", hazards.MARKETS)
@pytest.mark.parametrize(
    ("sampler", "case"),
    [("pairs", "mixed signs"), *itertools.product(["rows", "blocks"], hazards.CASES)],
)
def test_each_pair_has_its_hazard(case, market, kind, sampler, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    signs = itertools.cycle(hazards.CASES[case])
    scores = misfits(observe(market, kind, signs, plain=case == "plain"))
    assert {name: round(z, 1) for name, z in scores.items() if abs(z) > LIMIT} == {}


@pytest.mark.parametrize("kind", hazards.KINDS)
@pytest.mark.parametrize("signs", [(1, -1, -1), (-1, 1, 1)], ids=str)
@pytest.mark.parametrize("fixed_point", [True, False], ids=["fixed point", "double precision"])
def test_each_pair_has_its_hazard_in_the_matrix(fixed_point, signs, kind, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", "matrix")
    signs = itertools.cycle(signs)
    weights = (
        hazards.penalties(kind, signs)
        if fixed_point
        else hazards.coefficients("formation", kind, signs)
    )
    scores = misfits(observe_with(weights, "formation", kind, 1200 if fixed_point else 350))
    assert {name: round(z, 1) for name, z in scores.items() if abs(z) > LIMIT} == {}


@pytest.mark.parametrize("case", ["mixed signs", "plain"])
def test_each_pair_has_its_hazard_in_a_tree_of_several_levels(case, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", "blocks")
    signs = itertools.cycle(hazards.CASES[case])
    scores = misfits(observe("formation", "agegapry", signs, plain=case == "plain", each_sex=4000))
    assert {name: round(z, 1) for name, z in scores.items() if abs(z) > LIMIT} == {}


def test_samplers_agree_where_a_few_pairs_have_huge_hazards(monkeypatch):
    """The comparison above gives those pairs little weight. Paired t tests, over 25 towns."""
    weights = hazards.coefficients("formation", "agegapry", itertools.cycle([-1, 1, 1]))
    settings = hazards.settings("formation", "agegapry", weights | {"baseline": 1}, 120, YEARS)
    counts = {}
    for sampler in ("pairs", "rows", "blocks", "matrix"):
        monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
        results = (run(settings, seed=seed).entries(Logged.FORMATION) for seed in range(25))
        counts[sampler] = np.log([(len(r), np.bincount(r["second"]).max()) for r in results])
    for sampler in ("rows", "blocks", "matrix"):
        assert stats.ttest_rel(counts[sampler], counts["pairs"]).pvalue.min() > 1e-6
        assert stats.sem(counts[sampler] - counts["pairs"])[0] < 0.02, "the test lacks power"


@pytest.mark.parametrize("sampler", ["rows", "blocks", "matrix"])
def test_huge_terms_that_cancel_give_the_right_law_or_an_error(sampler, monkeypatch):
    """Everybody is equally eager, so the weight of the difference has no effect."""
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    settings = (
        population(60, 1) | fixed("person.eagerness.man", 1) | fixed("person.eagerness.woman", 1)
    )
    settings |= prefixed("formation.hazard.agegap", baseline=1, eagerness_sum=1)
    settings |= IMMORTAL | NO_HIV | CHILDLESS | {"dissolution.alpha_0": -np.inf}
    key = "formation.hazard.agegap.eagerness_diff"
    times = run(settings | {key: -1e15}, agedist=ages(20, 50)).times(Logged.FORMATION)
    assert_share(np.arange(60 * 60) < np.sum(times < 1), -np.expm1(-np.exp(3) / 60))
    with pytest.raises(SimulationError, match=r"exploded|stalled in the search"):
        run(settings | {key: -1e100}, agedist=ages(20, 50))


def test_the_comparison_sees_a_wrong_rate():
    observer = observe("formation", "agegap", itertools.cycle([1, -1, -1]), plain=False)
    assert abs(misfits(observer, rate_factor=1.15)["count"]) > LIMIT
