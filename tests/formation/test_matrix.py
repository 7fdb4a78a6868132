"""The matrix is exact if each bound covers its hazard, and each man's sum covers his row."""

import itertools
import math

import numpy as np
import pytest

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE, columns
from simpact.engine.singles import WIDTH
from simpact.formation.market import log_hazard_at
from simpact.formation.matrix import double_precision, sums
from simpact.formation.matrix.fixed_point import CEILING, USUAL_UNIT, PartnerTerms
from tests.events.running import (
    CHILDLESS,
    FORMATIONS,
    IMMORTAL,
    NO_HIV,
    ages,
    fixed,
    law,
    population,
    prefixed,
    run,
    square,
    start,
    uniform,
)
from tests.formation import hazards
from tests.laws import assert_counts, assert_share, assert_uniform

HAZARD = "formation.hazard.agegap"


@pytest.fixture(autouse=True)
def _matrix(monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", "matrix")


@kernel
def work_out_row(market, slot):
    if market.matrix.window.is_fixed_point:
        sums.sum_row(market.matrix, slot)
    else:
        double_precision.sum_row(market, slot)


@kernel
def compute_hazards(market, man, women, time, rates):
    for position in range(len(women)):
        rates[position] = np.exp(log_hazard_at(market, man, women[position], time))


def open_pairs(side, other):
    words = side.open_pairs.reshape(-1, side.words_per_slot)[: side.used]
    return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")[:, : other.used] == 1


def check(market):
    """Returns the hazards now as a share of their bounds."""
    matrix, shares = market.matrix, []
    is_open = open_pairs(matrix.men, matrix.women)
    assert (is_open == open_pairs(matrix.women, matrix.men).T).all()
    row_sums = columns(matrix.row_sums)["rates"]
    kept = row_sums.copy()
    for slot, man in enumerate(matrix.men.occupants[: matrix.men.used]):
        if man == NONE:
            assert not is_open[slot].any()
            continue
        work_out_row(market, slot)
        row = columns(matrix.row)["rates"].ravel()[: matrix.women.used].astype(float)
        assert ((row > 0) == is_open[slot]).all()
        assert math.fsum(row) <= kept.ravel()[slot]
        women = matrix.women.occupants[: matrix.women.used][is_open[slot]]
        assert NONE not in women
        bounds, true = row[is_open[slot]] * matrix.window.unit, np.empty(len(women))
        for time in np.linspace(market.window_end, market.queue.now, 3):
            compute_hazards(market, int(man), women, time, true)
            assert (true <= bounds).all()
        shares.append(true / bounds)
    row_sums[:] = kept
    return np.concatenate(shares)


def paused(settings, times):
    model, _, _ = start(settings)
    for until in times:
        while not model.advance(until):
            pass
        yield model._state.markets[0]


@pytest.mark.parametrize("kind", hazards.KINDS)
@pytest.mark.parametrize("trial", range(10))
def test_bounds_and_sums_hold_for_any_signs(trial, kind):
    # Each draw of signs is also tried the other way round.
    signs = itertools.cycle(np.random.default_rng(trial // 2).choice([-1, 1], 20) * (-1) ** trial)
    fixed_point = trial >= 4
    weights = (
        hazards.penalties(kind, signs)
        if fixed_point
        else hazards.coefficients("formation", kind, signs)
    )
    settings = hazards.settings("formation", kind, weights, 250, 5)
    settings[f"formation.hazard.{kind}.{'alpha_0' if kind == 'simple' else 'baseline'}"] = 1.5
    settings["corrections.numrel_diff"] = "yes" if trial % 4 < 2 else "no"
    settings["population.eyecap.fraction"] = 1 if trial % 3 else 0.3
    for market in paused(settings, (0.1, 1.9)):
        assert market.matrix.window.is_fixed_point == fixed_point
        assert np.median(check(market)) > 0.3, "the bounds are needlessly loose"


@pytest.mark.parametrize(
    "term",
    [
        prefixed(HAZARD, gap_factor_man=-2.77, gap_factor_woman=-2.77),
        prefixed(HAZARD, gap_factor_man=-2.77, eagerness_diff=-1, numrel_diff=-0.37, distance=-2),
        prefixed(HAZARD, eagerness_diff=-1, eagerness_sum=-0.5),
        prefixed(HAZARD, distance=-2),
    ],
    ids=["gaps", "all", "eagerness", "distance"],
)
def test_rounding_never_takes_a_fixed_point_bound_below_the_hazard(term):
    """Time adds nothing to these hazards, so only the margin makes up for the rounding."""
    settings = {**population(400, 5), **square("person.geo", 0, 1), **term, f"{HAZARD}.baseline": 3}
    settings |= uniform("person.eagerness.man", 0, 1) | uniform("person.eagerness.woman", 0, 1)
    for market in paused(settings, [0.9]):
        assert market.matrix.window.is_fixed_point
        assert 2 ** (-8 / 128) < check(market).max() <= 1, "the margin and two weights are 8 steps"


FAR_OUT = {
    "eagerness past its range": (False, prefixed(HAZARD, eagerness_diff=-1e3)),
    "weights below their range": (True, prefixed(HAZARD, eagerness_sum=100, baseline=-70)),
    "targets past their range": (
        True,
        prefixed(HAZARD, gap_factor_man=-0.02) | uniform("person.agegap.man", -200, 200),
    ),
    "a weight above its range": (False, prefixed(HAZARD, eagerness_sum=130, baseline=-10)),
    "a steep gap": (False, prefixed(HAZARD, gap_factor_woman=-3)),
    "a wide map": (False, prefixed(HAZARD, distance=-400) | square("person.geo", 0, 1)),
    "someone past t_max": (False, prefixed(HAZARD, t_max=40, meanage=-0.1)),
}


@pytest.mark.parametrize(("fixed_point", "extreme"), FAR_OUT.values(), ids=FAR_OUT)
def test_what_does_not_fit_in_fixed_point_is_still_covered(fixed_point, extreme):
    settings = population(120, 5) | uniform("person.eagerness.man", 0, 1) | extreme
    settings |= uniform("person.eagerness.woman", -1, 0) | {"dissolution.alpha_0": -math.inf}
    for market in paused(settings, [1.5]):
        assert market.matrix.window.is_fixed_point == fixed_point
        assert len(check(market)) > 100


def test_sums_hold_where_weights_span_many_orders_of_magnitude():
    settings = population(300, 9) | prefixed(HAZARD, numrel_man=-4, numrel_woman=-4, baseline=3)
    settings |= prefixed(HAZARD, eagerness_sum=0.1, eagerness_diff=-0.05, gap_factor_man=-0.3)
    for sex in ("man", "woman"):
        settings |= law(f"person.eagerness.{sex}", "gamma", a=0.5, b=100)
    for market in paused(settings, [1e-30, 1e-15, 1e-5, 1, 3.9]):
        assert market.matrix.window.is_fixed_point
        assert len(check(market)) > 10_000


@kernel
def change_partner_terms(matrix, slot, weight, partners):
    sums.replace_row(matrix, slot, PartnerTerms(weight, partners), False)


@pytest.mark.parametrize("largest_step", [3, 300, 30_000])
def test_a_scaled_sum_covers_the_row(largest_step):
    """Small steps meet the chord's excess, and large ones the floor and the ceiling."""
    settings = population(40, 1) | prefixed(HAZARD, gap_factor_man=-0.3, eagerness_sum=110)
    settings |= prefixed(HAZARD, baseline=-110, numrel_diff=-0.1)
    settings |= uniform("person.eagerness.woman", 0.9, 1)
    matrix = next(paused(settings, [0.1])).matrix
    assert matrix.window.is_fixed_point
    chance, row_sums = np.random.default_rng(0), columns(matrix.row_sums)["rates"].reshape(-1)
    partner_terms, scaled = np.array([12_000, 300]), 0
    for _ in range(500):
        step = chance.integers(-largest_step, largest_step + 1, 2) * chance.integers(2, size=2)
        partner_terms = np.clip(partner_terms + step, 0, 2**15 - 1)
        change_partner_terms(matrix, 0, *partner_terms.tolist())
        kept = float(row_sums[0])
        sums.sum_row(matrix, 0)
        assert 0 < math.fsum(columns(matrix.row)["rates"].ravel()[: matrix.women.used]) <= kept
        scaled += kept > row_sums[0]
    assert scaled > 100


PARTNER_TERMS = {
    "none": {},
    "his": {"numrel_man": -0.01},
    "hers": {"numrel_woman": -0.01},
    "hers and a larger difference": {"numrel_woman": -0.1, "numrel_diff": -0.3},
}


@pytest.mark.parametrize("terms", PARTNER_TERMS.values(), ids=PARTNER_TERMS)
@pytest.mark.parametrize("gap_factor", [-0.1, 0.02], ids=["fixed point", "double precision"])
def test_sums_hold_while_a_few_couples_pair_and_part(terms, gap_factor):
    """With so few women, a pair is a large part of its row."""
    settings = population(4, 9) | NO_HIV | CHILDLESS | IMMORTAL | {"dissolution.alpha_0": 1}
    settings |= prefixed(HAZARD, baseline=0, gap_factor_man=gap_factor, **terms)
    open_counts = set()
    for market in paused(settings | {"syncpopstats.interval": 0.5}, np.arange(0.01, 8, 0.05)):
        assert market.matrix.window.is_fixed_point == (gap_factor < 0)
        open_counts.add(len(check(market)))
    assert len(open_counts) > 2


@kernel
def count_choices(matrix, limit, counts):
    sums.sum_of_rows(matrix)
    for _ in range(200_000):
        counts[
            sums.choose(matrix.stream, matrix.row_sums, matrix.lanes_of_sums[0], matrix.men, limit)
        ] += 1


def test_a_slot_is_chosen_with_its_share_of_the_limit():
    matrix = next(paused(population(150, 1), [0.1])).matrix
    matrix.stream = random.new_stream(1, "choices")
    rates = columns(matrix.row_sums)["rates"].reshape(-1)[: matrix.men.used]
    rates[:] = np.random.default_rng(0).exponential(size=len(rates)) * (
        np.arange(len(rates)) % 7 > 0
    )
    assert len(rates) > 3 * WIDTH
    counts = np.zeros(len(rates) + 1, np.int64)
    count_choices(matrix, 1.25 * float(rates.sum()), counts)
    assert_counts(counts, np.append(rates, 0.25 * rates.sum()).astype(float))


STILL = {**NO_HIV, **CHILDLESS, **IMMORTAL, "dissolution.alpha_0": -math.inf}


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_difference_that_is_cut_off_is_the_same_in_a_row_and_a_column(sign):
    """Otherwise a woman who pairs takes more out of the sums than she had put in."""
    settings = STILL | population(20, 1) | fixed("person.eagerness.man", 89 * sign)
    settings |= fixed("person.eagerness.woman", -89 * sign)
    settings |= prefixed(HAZARD, baseline=188, eagerness_diff=-1, numrel_woman=-8)
    for market in paused(settings, [1e-9, 1e-3, 0.1, 0.5]):
        assert market.matrix.window.is_fixed_point
        assert len(check(market)) > 100


@pytest.mark.parametrize("weight", [-100, -200])
def test_bounds_that_reach_the_ceiling_only_for_being_loose_do_not_stall(weight):
    """Penalties this large are cut off, which leaves fixed-point bounds far above the hazards."""
    settings = STILL | population(6, 1) | prefixed(HAZARD, baseline=135, numrel_diff=weight)
    assert len(run(settings, agedist=ages(20, 50)).entries(*FORMATIONS)) >= 6


def test_pairs_with_hazards_above_the_ceiling_form_at_their_own():
    settings = STILL | population(40, 1) | prefixed(HAZARD, baseline=200, eagerness_sum=60)
    result = run(settings | uniform("person.eagerness.man", -2, 0), agedist=ages(20, 50))
    formed = result.entries(*FORMATIONS)
    rates = np.exp(200 + 60 * result.people["eagerness"][formed["first"]]) / 40
    assert len(formed) == 40 * 40
    assert rates.min() < USUAL_UNIT * CEILING < np.median(rates)
    assert_uniform(np.exp(-rates * formed["time"]))


def test_the_highest_of_huge_hazards_form_first_though_no_time_passes():
    """Everyone takes one partner, so the ten most eager women do if their hazards are far apart."""
    settings = STILL | population(10, 2) | uniform("person.eagerness.woman", 0, 1)
    settings |= prefixed(
        HAZARD, baseline=-1e3, eagerness_sum=500, numrel_man=-1e4, numrel_woman=-1e4
    )
    change = {"time": 1, f"{HAZARD}.baseline": 100}
    result = run(settings | {"population.numwomen": 100}, [change], agedist=ages(20, 50))
    formed, eagerness = result.entries(*FORMATIONS), result.people["eagerness"]
    assert formed["time"].tolist() == [1] * 10
    # To overtake by 0.04, a woman must beat odds of e^20 to 1.
    assert eagerness[formed["second"]].min() > np.sort(eagerness)[-10] - 0.04


def test_a_huge_total_of_ordinary_bounds_does_not_stall():
    settings = (
        STILL
        | population(700, 1)
        | prefixed(HAZARD, baseline=125, numrel_man=-1e3, numrel_woman=-1e3)
    )
    assert len(run(settings, agedist=ages(20, 50)).entries(*FORMATIONS)) == 700


def test_pairs_whose_bounds_are_far_too_high_form_at_their_hazard():
    """The hazard falls so fast that most pairs get a timer of their own, and never form."""
    settings = STILL | population(60, 1) | prefixed(HAZARD, baseline=4009, meanage=-200)
    young = ages(20, 20.000001)
    formed = run(settings, agedist=young).entries(*FORMATIONS)
    total = math.exp(4009 - 200 * 20.0000005) / 60 / 200
    assert_share(np.arange(60 * 60) < len(formed), -math.expm1(-total))
    model, _, _ = start(settings, agedist=young)
    while not model.advance(0.5):
        pass
    assert model._state.markets[0].pairs.graph.edge_count > 1000
