"""The fast samplers are exact if a leaf's rate covers the hazard, and a node's its children's."""

import itertools

import numpy as np
import pytest

from simpact.engine.kernel import kernel
from simpact.engine.lanes import WIDTH, store
from simpact.engine.records import NONE, columns, new_table
from simpact.formation import bounds, eyecap, search
from simpact.formation.market import SearchFrame, log_hazard_now
from simpact.formation.pool import leaf_count
from tests.events.running import start
from tests.formation import hazards

ROUNDING = 1e-9


@kernel
def compute_bounds(market, who, for_leaves, for_nodes):
    pool = search.prepare(market, who)
    terms, own = market.search.terms, market.profiles[who]
    for leaf in range(leaf_count(pool)):
        store(for_leaves[leaf].rates, bounds.leaf_rates(terms, own, pool.leaves[leaf]))
    for node in range(pool.node_count):
        store(for_nodes[node].rates, bounds.node_rates(terms, own, pool.nodes[node]))


@kernel
def compute_hazards(market, who, others, time, rates):
    now, market.queue.now = market.queue.now, time
    for position in range(len(others)):
        rates[position] = np.exp(log_hazard_now(market, who, others[position]))
    market.queue.now = now


def check_searcher(market, who):
    """Returns the hazards now as a share of their bounds."""
    is_woman = market.population.people[who].is_woman
    pool = market.men if is_woman or market.is_same_sex else market.women
    leaves = columns(pool.leaves)[: (pool.next_slot + WIDTH - 1) // WIDTH]
    for_leaves, for_nodes = (
        new_table(SearchFrame, len(leaves)),
        new_table(SearchFrame, pool.node_count),
    )
    compute_bounds(market, who, for_leaves, for_nodes)
    leaf_rates, node_rates = columns(for_leaves)["rates"], columns(for_nodes)["rates"]

    for node, rates in zip(columns(pool.nodes), node_rates, strict=False):
        for lane, child in enumerate(node["child"][: node["child_count"]]):
            below = (
                leaf_rates[~child:][: node["leaf_count"][lane]] if child < 0 else node_rates[child]
            )
            assert below.sum() <= rates[lane] * (1 + ROUNDING)
        assert not rates[node["child_count"] :].any()

    people = columns(market.population.people)[: market.population.count]
    is_present = market.eyecap.order[: len(people)] != eyecap.ABSENT
    others = np.flatnonzero(is_present & (people["is_woman"] == pool.are_women))
    slots = columns(market.searchers)["slot"][others]
    assert (slots != NONE).all()
    assert (leaves["who"].ravel()[slots] == others).all()
    assert np.count_nonzero(leaf_rates) == len(others)
    covers, true = leaf_rates.ravel()[slots], np.empty(len(others))
    for time in np.linspace(market.window_end, market.queue.now, 5):
        compute_hazards(market, who, others, time, true)
        assert (true <= covers * (1 + ROUNDING)).all()
    return true / covers


@pytest.mark.parametrize("kind", hazards.KINDS)
@pytest.mark.parametrize("name", hazards.MARKETS)
@pytest.mark.parametrize("trial", range(8))
def test_bounds_hold_for_any_signs(trial, name, kind, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", "blocks")
    chance = np.random.default_rng(trial // 2)
    # Each draw of signs is also tried the other way round.
    signs = itertools.cycle(chance.choice([-1, 1], 20) * (-1) ** trial)
    weights = hazards.coefficients(name, kind, signs, plain=trial >= 6)
    settings = hazards.settings(name, kind, weights, 2600, 5)
    settings[f"{name}.hazard.{kind}.{'alpha_0' if kind == 'simple' else 'baseline'}"] = -2
    model, _, _ = start(settings | {"corrections.numrel_diff": "yes" if trial % 4 < 2 else "no"})
    for until in (0.1, 1.4):
        while not model.advance(until):
            pass
        market = model._state.markets[name == "formationmsm"]
        assert market.men.node_count > 1
        present = np.flatnonzero(market.eyecap.order != eyecap.ABSENT)
        shares = [check_searcher(market, who) for who in chance.choice(present, 6)]
        assert np.median(np.concatenate(shares)) > 0.3, "the bounds are needlessly loose"
