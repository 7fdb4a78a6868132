"""How the samplers that search, `rows` and `blocks`, follow entries, exits and partnerships.

Each pair is owned by whichever of its two people searched last, and only its owner's proposals
count. A person searches whenever their hazards may have risen. So the upper bound with which a
proposal was drawn holds for as long as the proposer owns that pair, and accepting it with
probability hazard / bound (thinning) gives each pair exactly its hazard.
"""

import numpy as np

from simpact.engine import queue, random
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.formation import eyecap, lists, profiles, search, window
from simpact.formation import pool as pools
from simpact.formation.market import (
    Market,
    acceptance_probability,
    close_window,
    in_order,
    is_window_open,
    pool_of,
)


@kernel
def insert(market: Market, who: int) -> None:
    """Give a slot to a person who has entered the market or moved, and let them search."""
    if not is_window_open(market):
        close_window(market)
        return
    person, searcher, profile = (
        market.population.people[who],
        market.searchers[who],
        market.profiles[who],
    )
    pool = pool_of(market, person.is_woman)
    profiles.set_profile(profile, market.formula, person, market.window_start)
    market.earliest_birth = min(market.earliest_birth, profile.birth)
    if searcher.slot != NONE:
        pools.update_slot(pool, searcher.slot, profile)
    elif not market.uses_lists:
        if pool.next_slot == pool.slot_limit:
            close_window(market)
            return
        searcher.slot = pools.add_to_overflow(pool, who, profile)
    if not market.uses_lists:
        window.assign_slot(market, pool, who, searcher.slot)
    search.propose(market, who)


@kernel
def free_slot(market: Market, who: int) -> None:
    searcher, profile = market.searchers[who], market.profiles[who]
    if searcher.slot != NONE and is_window_open(market):
        profile.log_weight = -np.inf
        pool = pool_of(market, market.population.people[who].is_woman)
        pools.update_slot(pool, searcher.slot, profile)
    searcher.slot = NONE


@kernel
def reopen(market: Market, first: int, second: int) -> bool:
    """Whether a couple that has parted are still candidates. If so, `first` must search again."""
    if market.uses_lists:
        are_candidates = lists.contains(market.lists, first, second)
    else:
        are_candidates = eyecap.is_below_threshold(market.eyecap, first, second)
    market.searchers[first].must_search |= are_candidates
    return are_candidates


@kernel
def note_partner_count(market: Market, who: int, matters: bool, may_rise: bool) -> None:
    """Follow a change in a person's number of partners.

    `matters` says whether their hazards depend on that number, and `may_rise` whether the change
    can have raised any of them.
    """
    person, searcher, profile = (
        market.population.people[who],
        market.searchers[who],
        market.profiles[who],
    )
    if matters:
        profiles.update_weight(profile, market.formula, person)
        if searcher.slot != NONE:
            pools.update_slot(pool_of(market, person.is_woman), searcher.slot, profile)
    if searcher.must_search or may_rise:
        search.propose(market, who)


@kernel
def fire_proposal(market: Market, who: int) -> tuple[int, int]:
    """Accept or reject a person's proposal. Returns the new couple, or NONE twice."""
    searcher = market.searchers[who]
    other = searcher.partner
    if not is_window_open(market):
        queue.set_time(market.queue, searcher.timer, np.inf)
        return NONE, NONE
    if market.searchers[other].search_number < searcher.search_number and eyecap.is_present(
        market.eyecap, other
    ):
        # Search n uses draw index 2n, and the acceptance of its proposal uses 2n + 1.
        stream = random.restart(market.search.stream, who, 2 * searcher.searches - 1)
        if random.uniform(stream) < acceptance_probability(market, who, other, searcher.bound):
            searcher.must_search = True
            return in_order(market, who, other)
    search.propose(market, who)
    return NONE, NONE
