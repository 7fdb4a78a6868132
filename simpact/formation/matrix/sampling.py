"""What a market that keeps a matrix does when people come, go, pair and part.

One timer stands for all the open pairs. When it fires, a man is drawn in proportion to the sum of
his row, then a woman in proportion to their bound, and the pair is accepted with probability
hazard / bound. Each step may come up empty, which makes it thinning, and exact.
"""

import numpy as np

from simpact.engine import graph, queue, random
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import NONE
from simpact.engine.singles import WIDTH
from simpact.formation import eyecap, pairs, profiles
from simpact.formation.market import Market, close_window, has_pairs, is_open, log_hazard_at
from simpact.formation.matrix import plain, quick, seating, sums
from simpact.formation.matrix.quick import CEILING, UNIT
from simpact.formation.matrix.seating import Side
from simpact.population.population import roster_of

#: A pair whose hazard is less than this share of its bound gets a timer of its own.
_LEAST_CHANCE = 1 / 64
#: How many seats ahead a person's record is fetched from memory.
_AHEAD = 8


@kernel
def _sides(market: Market, who: int) -> tuple[Side, Side]:
    """A person's own side, and the other."""
    men, women = market.matrix.men, market.matrix.women
    return (women, men) if market.population.people[who].is_woman else (men, women)


@kernel
def _sum_row(market: Market, seat: int) -> None:
    if market.matrix.frame.is_quick:
        sums.sum_row(market.matrix, seat)
    else:
        plain.sum_row(market, seat)


@kernel
def _weigh(market: Market, who: int, is_new: bool) -> None:
    """Bring a person's weight and partners up to date, in their seat and in the sums."""
    matrix, seat = market.matrix, market.matrix.seats[who]
    is_woman = market.population.people[who].is_woman
    if matrix.frame.is_quick:
        standing = quick.standing_of(matrix.frame, market.formula, market.profiles[who])
        if is_woman:
            sums.replace_column(matrix, seat, standing, is_new)
        if not quick.set_standing(matrix.women if is_woman else matrix.men, seat, standing):
            close_window(market)
    elif is_woman:
        plain.add_column(market, seat)
    if not is_woman:
        _sum_row(market, seat)


@kernel
def add_pairs(market: Market, who: int) -> None:
    """Bring the pairs of someone who is new to the market, or to their location, into the sums.

    What a woman's old column added is left in them until each row is next worked out.
    """
    frame, formula, profile = market.matrix.frame, market.formula, market.profiles[who]
    profiles.describe(profile, formula, market.population.people[who], frame.start)
    fits = quick.set_traits(
        frame, formula, profile, _sides(market, who)[0], market.matrix.seats[who]
    )
    if is_open(market) and (fits or not frame.is_quick):
        _weigh(market, who, True)
    else:
        close_window(market)


@kernel
def pick(market: Market, who: int) -> None:
    """Open the pairs of a person with those whom they pick, other than their partners."""
    population, seats = market.population, market.matrix.seats
    side, other_side = _sides(market, who)
    if seats[who] == NONE:
        seats[who] = seating.take_seat(side, who)
    if other_side.used == other_side.vacant_count:
        return
    roster = roster_of(population, not population.people[who].is_woman)
    seat, picked, count = seats[who], market.eyecap.picked, 0
    for other in picked[: eyecap.draw_people(market.eyecap, population, roster, who)]:
        other_seat = picked[np.uint64(count)] = seats[np.uint32(other)]
        count += other_seat != NONE
    seating.open_pairs_with(side, seat, other_side, picked[:count])

    link = population.network.first_link[who]
    while link != NONE:
        couple = population.relationships[graph.edge_of(link)]
        other = population.network.links[link].neighbour
        is_here = couple.is_casual == market.is_casual and population.people[couple.second].is_woman
        if is_here and seats[other] != NONE:
            seating.close_pair(side, seat, other_side, seats[other])
        link = population.network.links[link].next


@kernel
def forget_candidates(market: Market, who: int) -> None:
    side, other_side = _sides(market, who)
    seating.close_all_pairs(side, market.matrix.seats[who], other_side)


@kernel
def leave(market: Market, who: int) -> None:
    """Call `forget_candidates` first."""
    matrix = market.matrix
    seat, matrix.seats[who] = matrix.seats[who], NONE
    seating.vacate(_sides(market, who)[0], seat)
    if not market.population.people[who].is_woman:
        matrix.row_sums[seat // WIDTH].rates[seat % WIDTH] = 0.0
        matrix.is_timer_stale = True


@kernel
def reopen(market: Market, man: int, woman: int) -> None:
    """Open the pair of a couple that has parted. Call `note_partner_count` for the man next."""
    matrix = market.matrix
    seating.open_pair(matrix.men, matrix.seats[man], matrix.women, matrix.seats[woman])
    prefetch(market.profiles, man)
    prefetch(market.profiles, woman)


@kernel
def note_partner_count(market: Market, who: int, change: int, matters: bool) -> None:
    person = market.population.people[who]
    if matters or (change < 0 and not person.is_woman):
        profiles.weigh(market.profiles[who], market.formula, person)
        _weigh(market, who, False)


@kernel
def _find_middle(market: Market) -> None:
    """Centre the frame on those who are in the market."""
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for side in (market.matrix.men, market.matrix.women):
        for who in side.occupants[: side.used]:
            if who != NONE:
                person = market.population.people[who]
                west, east = min(west, person.x), max(east, person.x)
                south, north = min(south, person.y), max(north, person.y)
    market.matrix.frame.middle_x = 0.5 * (west + east)
    market.matrix.frame.middle_y = 0.5 * (south + north)


@kernel
def _seat_all(market: Market, side: Side) -> bool:
    """Describe everyone anew, and say whether they all fit."""
    frame, formula, all_fit = market.matrix.frame, market.formula, True
    for seat in range(side.used):
        who, upcoming = side.occupants[seat], side.occupants[min(seat + _AHEAD, side.used - 1)]
        prefetch(market.population.people, upcoming)
        prefetch(market.profiles, upcoming)
        if who != NONE:
            profile = market.profiles[who]
            profiles.describe(profile, formula, market.population.people[who], frame.start)
            all_fit &= quick.set_traits(frame, formula, profile, side, seat)
            all_fit &= quick.set_standing(side, seat, quick.standing_of(frame, formula, profile))
    return all_fit


@kernel
def _open_window(market: Market) -> None:
    matrix, frame = market.matrix, market.matrix.frame
    frame.start, frame.rise = market.queue.now, market.rise_rate * market.window_length
    market.window_end = frame.start + market.window_length
    frame.has_distance = market.formula.distance != 0.0
    if frame.has_distance:
        _find_middle(market)
    frame.is_quick = market.formula.has_only_penalties
    frame.is_quick &= _seat_all(market, matrix.men) and _seat_all(market, matrix.women)
    for seat in range(matrix.men.used):
        if matrix.men.occupants[seat] != NONE:
            _sum_row(market, seat)


@kernel
def fire_window(market: Market) -> None:
    """Start a new window, if it is of any use."""
    if has_pairs(market) and market.queue.now <= market.last_window:
        _open_window(market)
        queue.set_time(market.queue, market.window_timer, market.window_end)
    else:
        market.window_end = -np.inf
        queue.set_time(market.queue, market.window_timer, np.inf)
    market.matrix.is_timer_stale = True


@kernel
def _is_saturated(market: Market) -> bool:
    """Whether some bound may have been cut off at the ceiling."""
    return market.matrix.rate >= CEILING * UNIT


@kernel
def set_timer(market: Market) -> None:
    """Make the timer follow the sums. Call this before time moves on, if it is stale."""
    matrix, now = market.matrix, market.queue.now
    matrix.remaining = max(matrix.remaining - matrix.rate * (now - matrix.since), 0.0)
    matrix.rate, matrix.since, matrix.is_timer_stale = 0.0, now, False
    if is_open(market):
        to_spare = sums.allowance(matrix.men) ** 3 * sums.allowance(matrix.women) ** 2
        matrix.rate = sums.sum_of_rows(matrix) * to_spare * UNIT
    time = now + matrix.remaining / matrix.rate if matrix.rate > 0.0 else np.inf
    queue.set_time(market.queue, matrix.timer, now if _is_saturated(market) else time)


@kernel
def fire_proposal(market: Market) -> tuple[int, int]:
    """The man and the woman who now become partners, or NONE twice."""
    matrix, men, women = market.matrix, market.matrix.men, market.matrix.women
    matrix.remaining, matrix.since = random.exponential(matrix.stream), market.queue.now
    matrix.is_timer_stale = True
    if not is_open(market):
        return NONE, NONE
    row_factor = sums.allowance(women) ** 2
    his_seat = sums.choose(matrix, matrix.row_sums, men, matrix.rate / (UNIT * row_factor))
    if his_seat == NONE:
        return NONE, NONE
    man = men.occupants[his_seat]
    prefetch(market.population.people, man)
    prefetch(market.profiles, man)
    his_sum = float(matrix.row_sums[his_seat // WIDTH].rates[his_seat % WIDTH])
    _sum_row(market, his_seat)
    her_seat = sums.choose(matrix, matrix.row, women, his_sum * row_factor)
    if her_seat == NONE:
        return NONE, NONE

    woman = women.occupants[her_seat]
    prefetch(market.profiles, woman)
    prefetch(women.open_pairs, her_seat * women.words_per_seat)
    bound = UNIT * float(matrix.row[her_seat // WIDTH].rates[her_seat % WIDTH])
    chance = float(np.exp(log_hazard_at(market, man, woman, market.queue.now))) / bound
    if not _is_saturated(market) and random.uniform(matrix.stream) < chance:
        seating.close_pair(men, his_seat, women, her_seat)
        return man, woman
    if _is_saturated(market) or not chance >= _LEAST_CHANCE:
        seating.close_pair(men, his_seat, women, her_seat)
        _sum_row(market, his_seat)
        pairs.add(market.pairs, man, woman, np.nan)
    return NONE, NONE
