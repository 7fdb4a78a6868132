"""What a market whose people search for partners does when they come, go, pair and part.

Each pair is owned by whichever of its two people searched last, and only its
owner's proposals count. A person searches whenever their hazards may have risen. So the bound with
which a proposal was drawn holds for as long as the proposer owns that pair, and accepting it with
probability hazard / bound gives each pair exactly its hazard.
"""

import numpy as np

from simpact.engine import queue, random
from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.formation import eyecap, lists, profiles, search, window
from simpact.formation import pool as pools
from simpact.formation.market import (
    Market,
    chance_of,
    close_window,
    in_order,
    is_open,
    pool_of,
)


@kernel
def take_seat(market: Market, who: int) -> None:
    """Seat a person who is new to the market or to their location, and let them search."""
    if not is_open(market):
        close_window(market)
        return
    person, seeker, profile = (
        market.population.people[who],
        market.seekers[who],
        market.profiles[who],
    )
    pool = pool_of(market, person.is_woman)
    profiles.describe(profile, market.formula, person, market.window_start)
    market.earliest_birth = min(market.earliest_birth, profile.birth)
    if seeker.seat != NONE:
        pools.update_seat(pool, seeker.seat, profile)
    elif not market.is_listed:
        if pool.next_seat == pool.last_seat:
            close_window(market)
            return
        seeker.seat = pools.seat_loosely(pool, who, profile)
    if not market.is_listed:
        window.assign_seat(market, pool, who, seeker.seat)
    search.propose(market, who)


@kernel
def give_up_seat(market: Market, who: int) -> None:
    seeker, profile = market.seekers[who], market.profiles[who]
    if seeker.seat != NONE and is_open(market):
        profile.log_weight = -np.inf
        pool = pool_of(market, market.population.people[who].is_woman)
        pools.update_seat(pool, seeker.seat, profile)
    seeker.seat = NONE


@kernel
def take_back(market: Market, first: int, second: int) -> bool:
    """Let searches find a couple that has parted, if they are still candidates."""
    if market.is_listed:
        are_candidates = lists.contains(market.lists, first, second)
    else:
        are_candidates = eyecap.is_below_threshold(market.eyecap, first, second)
    market.seekers[first].must_search |= are_candidates
    return are_candidates


@kernel
def note_partner_count(market: Market, who: int, matters: bool, may_rise: bool) -> None:
    person, seeker, profile = (
        market.population.people[who],
        market.seekers[who],
        market.profiles[who],
    )
    if matters:
        profiles.weigh(profile, market.formula, person)
        if seeker.seat != NONE:
            pools.update_seat(pool_of(market, person.is_woman), seeker.seat, profile)
    if seeker.must_search or may_rise:
        search.propose(market, who)


@kernel
def fire_proposal(market: Market, who: int) -> tuple[int, int]:
    seeker = market.seekers[who]
    other = seeker.partner
    if not is_open(market):
        queue.set_time(market.queue, seeker.timer, np.inf)
        return NONE, NONE
    if market.seekers[other].turn < seeker.turn and eyecap.is_present(market.eyecap, other):
        # Searches use the even occasions.
        stream = random.restart(market.search.stream, who, 2 * seeker.searches - 1)
        if random.uniform(stream) < chance_of(market, who, other, seeker.bound):
            seeker.must_search = True
            return in_order(market, who, other)
    search.propose(market, who)
    return NONE, NONE
