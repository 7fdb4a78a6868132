"""Windows: the intervals of time over which the bounds of `rows` and `blocks` hold.

When a window opens, everyone's profile is recomputed and gets a new slot. Then all men search,
which covers every pair. A window ends when its length is up, when the formula changes, or when the
overflow leaves are full.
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

#: A tree of n people is rebuilt when sqrt(n * this) are in the overflow leaves. That balances the
#: cost of reading those leaves in every search against the cost of a new window.
_OVERFLOW_FACTOR = 100
_SEARCHES_AT_ONCE = 64


@kernel
def _collect_people(market: Market, pool: Pool, window_end: float) -> int:
    """List in `builder.people` those who are in the market or will enter it in this window.

    It also recomputes their profiles. Returns their number.
    """
    population, count = market.population, 0
    roster = roster_of(population, pool.are_women)
    for who in roster.members[: roster.count]:
        searcher = market.searchers[who]
        searcher.slot = NONE
        is_present = eyecap.is_present(market.eyecap, who)
        if is_present:
            queue.set_time(market.queue, searcher.timer, np.inf)
        elif not market.window_start <= searcher.debut_time < window_end:
            continue
        profile = market.profiles[who]
        profiles.set_profile(profile, market.formula, population.people[who], market.window_start)
        market.earliest_birth = min(market.earliest_birth, profile.birth)
        if not is_present:
            profile.log_weight = -np.inf
        market.builder.people[count] = who
        count += 1
    return count


@kernel
def assign_slot(market: Market, pool: Pool, who: int, slot: int) -> None:
    """Record a person's slot, and copy their pick into it."""
    market.searchers[who].slot = slot
    if market.eyecap.fraction < 1.0:
        eyecap.put(pool.leaves[slot // WIDTH], slot % WIDTH, market.eyecap, who)


@kernel
def _assign_slots(market: Market, pool: Pool, count: int) -> bool:
    """Give slots to the first `count` of `builder.people`. False if the pool lacks capacity."""
    people = market.builder.people[:count]
    pool.tree_leaves = pool.node_count = pool.next_slot = 0
    if market.uses_lists:
        return True
    if market.sampler == Sampler.ROWS or count == 0:
        pool.slot_limit = 2 * count + WIDTH
        if pool.slot_limit > WIDTH * len(pool.leaves):
            return False
        for who in people:
            assign_slot(market, pool, who, pools.add_to_overflow(pool, who, market.profiles[who]))
        return True
    if not tree.build(market.builder, pool, market.formula, market.profiles, count):
        return False
    pool.next_slot = WIDTH * pool.tree_leaves
    pool.slot_limit = pool.next_slot + int(np.sqrt(_OVERFLOW_FACTOR * count))
    for slot in range(pool.next_slot):
        who = pool.leaves[slot // WIDTH].who[slot % WIDTH]
        if who != NONE:
            assign_slot(market, pool, who, slot)
    return pool.slot_limit <= WIDTH * len(pool.leaves)


@kernel
def _queue_men(market: Market, count: int) -> None:
    """List the men in `builder.people` by slot, so that similar men search one after another."""
    people, pool = market.builder.people, market.men
    if pool.node_count > 0:
        count = 0
        for slot in range(pool.next_slot):
            who = pool.leaves[slot // WIDTH].who[slot % WIDTH]
            if who != NONE:
                people[count] = who
                count += 1
    market.pending_searches = count


@kernel
def _open(market: Market) -> None:
    market.window_start = market.queue.now
    window_end = market.window_start + market.window_length
    market.earliest_birth = np.inf
    count = 0
    for pool in (market.women, market.men):
        if pool.are_women and market.is_same_sex:
            continue
        count = _collect_people(market, pool, window_end)
        if not _assign_slots(market, pool, count):
            market.needs_capacity = True
            return
        if market.uses_lists and pool.are_women:
            # Reading a list deletes its stale items. A woman may not search for years, so her list
            # would otherwise keep growing.
            for who in market.builder.people[:count]:
                lists.read(market.lists, who)
    market.window_end = window_end
    _queue_men(market, count)


@kernel
def fire(market: Market) -> None:
    """Do one short step of opening a window. The timer stays due until all steps are done."""
    if market.pending_searches == 0:
        if has_pairs(market) and market.queue.now <= market.last_window:
            _open(market)
        else:
            market.window_end = -np.inf
            queue.set_time(market.queue, market.window_timer, np.inf)
        return
    for _ in range(min(market.pending_searches, _SEARCHES_AT_ONCE)):
        market.pending_searches -= 1
        who = market.builder.people[market.pending_searches]
        if eyecap.is_present(market.eyecap, who):
            search.propose(market, who)
    if market.pending_searches == 0:
        queue.set_time(market.queue, market.window_timer, market.window_end)
