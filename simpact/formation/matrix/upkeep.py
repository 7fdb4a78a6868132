"""What a market that keeps a matrix does when people come, go, pair and part."""

import numpy as np

from simpact.engine import graph, queue
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import NONE
from simpact.engine.singles import WIDTH
from simpact.formation import eyecap, profiles
from simpact.formation.market import Market, close_window, has_pairs, is_open
from simpact.formation.matrix import general, quick, seating, sums
from simpact.formation.matrix.quick import CEILING, USUAL_UNIT, Standing
from simpact.formation.matrix.seating import Side
from simpact.population.population import roster_of

#: How many seats ahead a person's record is fetched from memory.
_AHEAD = 8
#: Slack is cheap while the rest of the window has fewer proposals than this for each man.
_FEW_PROPOSALS = 2


@kernel
def _sides(market: Market, who: int) -> tuple[Side, Side]:
    """A person's own side, and the other."""
    men, women = market.matrix.men, market.matrix.women
    return (women, men) if market.population.people[who].is_woman else (men, women)


@kernel
def sum_row(market: Market, seat: int) -> None:
    if market.matrix.basis.is_quick:
        sums.sum_row(market.matrix, seat)
    else:
        general.sum_row(market, seat)


@kernel(inline=True)
def _may_keep_column(market: Market, seat: int, standing: Standing) -> bool:
    """Whether a woman's old column covers her new one, and costs less to leave in the sums."""
    matrix = market.matrix
    proposals = matrix.rate * (market.window_end - market.queue.now)
    is_calm = proposals < _FEW_PROPOSALS * matrix.men.used
    return is_calm and quick.steps_gained(matrix.women, seat, standing) <= 0


@kernel
def _weigh(market: Market, who: int, is_new: bool) -> None:
    """Bring a person's weight and partners up to date, in their seat and in the sums."""
    matrix, seat = market.matrix, market.matrix.seats[who]
    is_woman = market.population.people[who].is_woman
    if not matrix.basis.is_quick:
        general.seat(market, who)
        if is_woman:
            general.add_column(market, who)
        else:
            general.sum_row(market, seat)
        return
    standing = quick.standing_of(matrix.basis, market.formula, market.profiles[who])
    if not is_woman:
        sums.replace_row(matrix, seat, standing, is_new)
    elif is_new or not _may_keep_column(market, seat, standing):
        sums.replace_column(matrix, seat, standing, is_new)
    else:
        quick.set_standing(matrix.women, seat, standing)
    if not quick.fits(standing):
        close_window(market)


@kernel
def add_pairs(market: Market, who: int) -> None:
    """Bring the pairs of someone who is new to the market, or to their location, into the sums.

    What a woman's old column added is left in them until each row is next worked out.
    """
    basis, formula, profile = market.matrix.basis, market.formula, market.profiles[who]
    profiles.describe(profile, formula, market.population.people[who], basis.start)
    fits = quick.set_traits(
        basis, formula, profile, _sides(market, who)[0], market.matrix.seats[who]
    )
    if is_open(market) and (fits or not basis.is_quick):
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
    # The seats of those who have one take the place of the people picked.
    for other in picked[: eyecap.draw_people(market.eyecap, population, roster, who)]:
        other_seat = seats[np.uint32(other)]
        picked[np.uint64(count)] = other_seat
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
    matrix, his_seat, her_seat = market.matrix, market.matrix.seats[man], market.matrix.seats[woman]
    seating.open_pair(matrix.men, his_seat, matrix.women, her_seat)
    if matrix.basis.is_quick:
        sums.add_pair(matrix, his_seat, her_seat)
    prefetch(market.profiles, man)
    prefetch(market.profiles, woman)


@kernel
def note_partner_count(market: Market, who: int, change: int, matters: bool) -> None:
    person = market.population.people[who]
    # Without quick bounds, this is what brings a reopened pair into the man's sum.
    may_lack_pair = change < 0 and not (person.is_woman or market.matrix.basis.is_quick)
    if matters or may_lack_pair:
        profiles.weigh(market.profiles[who], market.formula, person)
        _weigh(market, who, False)


@kernel
def _find_middle(market: Market) -> None:
    """Centre the basis on those who are in the market."""
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for side in (market.matrix.men, market.matrix.women):
        for who in side.occupants[: side.used]:
            if who != NONE:
                person = market.population.people[who]
                west, east = min(west, person.x), max(east, person.x)
                south, north = min(south, person.y), max(north, person.y)
    market.matrix.basis.middle_x = 0.5 * (west + east)
    market.matrix.basis.middle_y = 0.5 * (south + north)


@kernel
def _seat_all(market: Market, side: Side) -> bool:
    """Describe everyone anew, and say whether they all fit."""
    basis, formula, all_fit = market.matrix.basis, market.formula, True
    for seat in range(side.used):
        who, upcoming = side.occupants[seat], side.occupants[min(seat + _AHEAD, side.used - 1)]
        prefetch(market.population.people, upcoming)
        prefetch(market.profiles, upcoming)
        if who != NONE:
            profile = market.profiles[who]
            profiles.describe(profile, formula, market.population.people[who], basis.start)
            all_fit &= quick.set_traits(basis, formula, profile, side, seat)
            standing = quick.standing_of(basis, formula, profile)
            quick.set_standing(side, seat, standing)
            all_fit &= quick.fits(standing)
    return all_fit


@kernel
def _sum_rows(market: Market) -> None:
    men = market.matrix.men
    for seat in range(men.used):
        if men.occupants[seat] != NONE:
            sum_row(market, seat)


@kernel
def _open_window(market: Market) -> None:
    matrix, basis = market.matrix, market.matrix.basis
    basis.start, basis.rise = market.queue.now, market.rise_rate * market.window_length
    market.window_end = basis.start + market.window_length
    basis.has_distance = market.formula.distance != 0.0
    if basis.has_distance:
        _find_middle(market)
    all_fit = _seat_all(market, matrix.men) & _seat_all(market, matrix.women)
    basis.is_quick = all_fit and market.formula.has_only_penalties and basis.unit == USUAL_UNIT
    if basis.is_quick:
        _sum_rows(market)
        # Penalties that were cut off can be all that takes quick bounds this high.
        basis.is_quick = sums.sum_of_rows(matrix) < CEILING
    if not basis.is_quick:
        for side in (matrix.men, matrix.women):
            for who in side.occupants[: side.used]:
                if who != NONE:
                    general.seat(market, who)
        _sum_rows(market)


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
