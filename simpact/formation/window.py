"""Windows: the stretches of time over which the fast samplers' bounds hold.

A window opens by describing and seating everyone anew. Then the men search, which covers every
pair. It ends when its length is up, when the formula changes, or when too many people sit outside
the tree.
"""

import numpy as np

from simpact.engine import queue
from simpact.engine.kernel import kernel
from simpact.engine.lanes import WIDTH
from simpact.engine.records import NONE
from simpact.formation import eyecap, lists, profiles, search, tree
from simpact.formation import pool as pools
from simpact.formation.market import Market, Sampler, has_pairs
from simpact.formation.pool import Pool
from simpact.population.population import roster_of

#: A tree of n people is rebuilt when sqrt(n * this) sit outside it. That balances the cost of
#: reading the loose leaves against that of a new window.
_LOOSE_SEATS = 100
_SEARCHES_AT_ONCE = 64


@kernel
def _gather(market: Market, pool: Pool, window_end: float) -> int:
    """Describe those who need a seat, list them in `builder.people`, and return their number."""
    population, count = market.population, 0
    roster = roster_of(population, pool.are_women)
    for who in roster.members[: roster.count]:
        seeker = market.seekers[who]
        seeker.seat = NONE
        is_present = eyecap.is_present(market.eyecap, who)
        if is_present:
            queue.set_time(market.queue, seeker.timer, np.inf)
        elif not market.window_start <= seeker.debut_time < window_end:
            continue
        profile = market.profiles[who]
        profiles.describe(profile, market.formula, population.people[who], market.window_start)
        market.earliest_birth = min(market.earliest_birth, profile.birth)
        if not is_present:
            profile.log_weight = -np.inf
        market.builder.people[count] = who
        count += 1
    return count


@kernel
def assign_seat(market: Market, pool: Pool, who: int, seat: int) -> None:
    """Note a person's seat, and put their pick beside their profile."""
    market.seekers[who].seat = seat
    if market.eyecap.fraction < 1.0:
        eyecap.put(pool.leaves[seat // WIDTH], seat % WIDTH, market.eyecap, who)


@kernel
def _seat_all(market: Market, pool: Pool, count: int) -> bool:
    """Seat the first `count` of `builder.people`. False if the pool lacks room."""
    people = market.builder.people[:count]
    pool.tree_leaves = pool.node_count = pool.next_seat = 0
    if market.is_listed:
        return True
    if market.sampler == Sampler.ROWS or count == 0:
        pool.last_seat = 2 * count + WIDTH
        if pool.last_seat > WIDTH * len(pool.leaves):
            return False
        for who in people:
            assign_seat(market, pool, who, pools.seat_loosely(pool, who, market.profiles[who]))
        return True
    if not tree.build(market.builder, pool, market.formula, market.profiles, count):
        return False
    pool.next_seat = WIDTH * pool.tree_leaves
    pool.last_seat = pool.next_seat + int(np.sqrt(_LOOSE_SEATS * count))
    for seat in range(pool.next_seat):
        who = pool.leaves[seat // WIDTH].who[seat % WIDTH]
        if who != NONE:
            assign_seat(market, pool, who, seat)
    return pool.last_seat <= WIDTH * len(pool.leaves)


@kernel
def _queue_men(market: Market, count: int) -> None:
    """Put the men in `builder.people` in order of seat, so that alike men search in a row."""
    people, pool = market.builder.people, market.men
    if pool.node_count > 0:
        count = 0
        for seat in range(pool.next_seat):
            who = pool.leaves[seat // WIDTH].who[seat % WIDTH]
            if who != NONE:
                people[count] = who
                count += 1
    market.waiting = count


@kernel
def _open(market: Market) -> None:
    market.window_start = market.queue.now
    window_end = market.window_start + market.window_length
    market.earliest_birth = np.inf
    count = 0
    for pool in (market.women, market.men):
        if pool.are_women and market.is_same_sex:
            continue
        count = _gather(market, pool, window_end)
        if not _seat_all(market, pool, count):
            market.is_cramped = True
            return
        if market.is_listed and pool.are_women:
            # Women may not search for years, so this clears out their lapsed entries.
            for who in market.builder.people[:count]:
                lists.read(market.lists, who)
    market.window_end = window_end
    _queue_men(market, count)


@kernel
def fire(market: Market) -> None:
    """Do a short part of opening a window. The timer stays due until all is done."""
    if market.waiting == 0:
        if has_pairs(market) and market.queue.now <= market.last_window:
            _open(market)
        else:
            market.window_end = -np.inf
            queue.set_time(market.queue, market.window_timer, np.inf)
        return
    for _ in range(min(market.waiting, _SEARCHES_AT_ONCE)):
        market.waiting -= 1
        who = market.builder.people[market.waiting]
        if eyecap.is_present(market.eyecap, who):
            search.propose(market, who)
    if market.waiting == 0:
        queue.set_time(market.queue, market.window_timer, market.window_end)
