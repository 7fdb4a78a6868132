"""A search: draws the first proposal that one person would make, if nothing changed.

Each of the others sends arrivals as a Poisson process, at the bound on the pair's hazard. The first
arrival from a true candidate, if it comes within the window, is the proposal.

A node's child stands for all the people below it, with a rate that covers the sum of theirs. It is
opened only when it sends an arrival. That arrival passes to one of its own children in proportion
to their rates, or is dropped, and from then on those children send arrivals themselves. This is
thinning, so the result is exact however loose the bounds are.
"""

import numpy as np

from simpact.engine import queue, random
from simpact.engine.graph import Graph, edge_of
from simpact.engine.kernel import kernel
from simpact.engine.lanes import WIDTH, Lanes, filled, lane_at, load, replaced, store, total
from simpact.engine.records import NONE
from simpact.formation import bounds, eyecap, lists, profiles
from simpact.formation import pool as pools
from simpact.formation.market import Frame, Market, Search, log_hazard_now, sought_by
from simpact.formation.pool import BLOCK, Pool
from simpact.formation.profiles import Leaf, Profile


@kernel
def _exclude_neighbours(search: Search, network: Graph) -> None:
    link = network.first_link[search.who] if network.edge_count > 0 else NONE
    while link != NONE:
        search.excluded[search.excluded_count] = network.links[link].neighbour
        search.excluded_count += 1
        link = network.links[link].next


@kernel
def _exclude_partners(market: Market) -> None:
    """Exclude the seeker's partners in this market's network."""
    search, population = market.search, market.population
    if population.people[search.who].casual_partners == 0:
        if not market.is_casual:
            _exclude_neighbours(search, population.network)
        return
    link = population.network.first_link[search.who]
    while link != NONE:
        if population.relationships[edge_of(link)].is_casual == market.is_casual:
            search.excluded[search.excluded_count] = population.network.links[link].neighbour
            search.excluded_count += 1
        link = population.network.links[link].next


@kernel
def _is_excluded(market: Market, other: int) -> bool:
    search = market.search
    if search.excluded_count == NONE:
        search.excluded[0], search.excluded_count = search.who, 1
        _exclude_partners(market)
        _exclude_neighbours(search, market.pairs.graph)
    matches, excluded = 0, search.excluded
    for position in range(search.excluded_count):
        matches |= excluded[position] == np.int32(other)
    return matches != 0


@kernel(inline=True)
def _rates_in(market: Market, own: Profile, leaf: Leaf) -> Lanes:
    rates = bounds.leaf_rates(market.search.terms, own, leaf)
    if market.eyecap.fraction < 1.0 and not market.is_listed:
        return eyecap.screen(rates, market.eyecap, market.search.who, leaf)
    return rates


@kernel(inline=True)
def _set_rates(frame: Frame, rates: Lanes) -> None:
    store(frame.rates, rates)
    frame.rate = total(rates)


@kernel(inline=True)
def _read_block(market: Market, pool: Pool, frame: Frame, first: int, count: int) -> None:
    """Make a frame of `count` leaves in a row."""
    own, block = market.profiles[market.search.who], market.search.block
    sums = filled(0.0)
    for offset in range(count):
        rates = _rates_in(market, own, pool.leaves[first + offset])
        store(block[offset].rates, rates)
        sums += rates
    frame.source, frame.leaf_count = ~first, count
    _set_rates(frame, sums)


@kernel
def _meet(market: Market, other: int, bound: float, wait: float) -> float:
    """Take an arrival as the earliest proposal so far, if it is real. Returns its sender's rate."""
    search = market.search
    if _is_excluded(market, other):
        return 0.0
    if market.formula.numrel_difference != 0.0:
        # The leaf's bound may be far too high, so put the true one in its place.
        tight = float(np.exp(log_hazard_now(market, search.who, other) + search.slack))
        if random.uniform(search.stream) * bound > tight:
            return tight
        bound = min(bound, tight)
    search.wait = wait
    seeker = market.seekers[search.who]
    seeker.partner, seeker.bound = other, bound
    return 0.0


@kernel(inline=True)
def _receive(market: Market, pool: Pool, frame: Frame, lane: int) -> float:
    """Find who in a lane of a block sent an arrival, meet them, and return the lane's new rate."""
    block = market.search.block
    mark = random.uniform(market.search.stream) * frame.rates[lane]
    sender, running = 0, 0.0
    for offset in range(frame.leaf_count - 1):
        running += block[offset].rates[lane]
        sender += running <= mark
    other = pool.leaves[~frame.source + sender].who[lane]
    block[sender].rates[lane] = _meet(market, other, block[sender].rates[lane], frame.wait)
    rest = 0.0
    for offset in range(frame.leaf_count):
        rest += block[offset].rates[lane]
    return rest


@kernel(inline=True)
def _advance(search: Search, frame: Frame) -> bool:
    """Move a frame on to its next arrival, if that comes before the best proposal so far."""
    draw = random.exponential(search.stream)
    if draw >= frame.rate * (search.wait - frame.wait):
        return False
    frame.wait += draw / frame.rate
    return True


@kernel
def _explore(market: Market, pool: Pool) -> None:
    """Follow all arrivals below the first frame of the path, which has just sent one."""
    search = market.search
    own, terms, path = market.profiles[search.who], search.terms, search.path
    depth = 0
    # The rate of the process that sent the arrival in hand; 0 if there is none.
    sender_rate = path[0].rate
    while depth >= 0:
        frame = path[depth]
        if sender_rate == 0.0:
            if not _advance(search, frame):
                depth -= 1
                continue
            sender_rate = frame.rate
        mark = random.uniform(search.stream) * sender_rate
        sender_rate = 0.0
        if mark >= frame.rate:
            continue
        rates = load(frame.rates)
        lane = lane_at(rates, mark)
        if lane == WIDTH or frame.rates[lane] == 0.0:
            continue
        if frame.source < 0:
            rest = _receive(market, pool, frame, lane)
            _set_rates(frame, replaced(rates, lane, rest))
            continue
        sender_rate = float(frame.rates[lane])
        _set_rates(frame, replaced(rates, lane, 0.0))
        depth += 1
        node, child = pool.nodes[frame.source], path[depth]
        child.source, child.wait = node.child[lane], frame.wait
        if child.source < 0:
            _read_block(market, pool, child, ~child.source, node.leaf_count[lane])
        else:
            _set_rates(child, bounds.node_rates(terms, own, pool.nodes[child.source]))


@kernel
def _sweep(market: Market, pool: Pool) -> None:
    """Go through the root, and then the loose leaves block by block."""
    search, leaves = market.search, pools.leaf_count(pool)
    top = search.path[0]
    for first in range(pool.tree_leaves - BLOCK * (pool.node_count > 0), leaves, BLOCK):
        if first < pool.tree_leaves:
            own = market.profiles[search.who]
            _set_rates(top, bounds.node_rates(search.terms, own, pool.nodes[0]))
            top.source = 0
        else:
            _read_block(market, pool, top, first, min(BLOCK, leaves - first))
        top.wait = 0.0
        if _advance(search, top):
            _explore(market, pool)


@kernel
def _seat_candidates(market: Market, pool: Pool, who: int) -> None:
    """With lists, the leaves are working space for one person's candidates."""
    count = lists.read(market.lists, who)
    others, everyone, leaves = market.lists.others, market.profiles, pool.leaves
    for seat in range(count):
        other = others[seat]
        profiles.put(leaves[seat // WIDTH], seat % WIDTH, other, everyone[other])
    if count % WIDTH > 0:
        profiles.pad(leaves[count // WIDTH], count % WIDTH, everyone[who])
    pool.next_seat = count


@kernel
def aim(market: Market, who: int) -> Pool:
    """Prepare the bounds for a person's search, and return the pool that they search."""
    search, formula, own = market.search, market.formula, market.profiles[who]
    is_woman = market.population.people[who].is_woman
    pool = sought_by(market, is_woman)
    search.who = who
    search.excluded_count = NONE
    search.wait = market.window_end - market.queue.now
    search.slack = market.rise_rate * search.wait
    terms = search.terms
    bounds.aim(terms, formula, own, is_woman, pool.are_women)
    terms.base += search.slack
    bounds.set_time(terms, formula, market.window_start, market.queue.now, market.earliest_birth)
    return pool


@kernel
def propose(market: Market, who: int) -> None:
    """Make a person the owner of all their pairs, and schedule their next proposal."""
    seeker = market.seekers[who]
    market.turns += 1
    seeker.turn = market.turns
    seeker.must_search = False
    seeker.partner = NONE
    random.restart(market.search.stream, who, 2 * seeker.searches)
    seeker.searches += 1
    pool = aim(market, who)
    if market.is_listed:
        _seat_candidates(market, pool, who)
    _sweep(market, pool)
    time = np.inf if seeker.partner == NONE else market.queue.now + market.search.wait
    queue.set_time(market.queue, seeker.timer, time)
