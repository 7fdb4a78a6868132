"""The one timer that stands for all the open pairs of a matrix.

When it fires, a man is drawn in proportion to the sum of his row, then a woman in proportion to
their bound, and the pair is accepted with probability hazard / bound. Each step may come up empty,
which makes it thinning, and exact.
"""

import numpy as np

from simpact.engine import queue, random
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import NONE
from simpact.engine.singles import WIDTH
from simpact.formation import pairs
from simpact.formation.market import Market, chance_of, close_window, is_open, refuse_hazard
from simpact.formation.matrix import seating, sums, upkeep
from simpact.formation.matrix.quick import CEILING, USUAL_UNIT

#: A pair whose hazard is less than this share of its bound gets a timer of its own.
_LEAST_CHANCE = 1 / 64
#: The unit of the bounds changes by this factor, when their total reaches `CEILING` or falls below
#: `_LOW_TOTAL`. It is never below the usual one, and a year's rate must stay finite.
_UNIT_STEP = 2.0**100
_LOW_TOTAL = 2.0**-60
_LARGEST_UNIT = 2.0**900


@kernel
def _keep_in_range(market: Market, total: float) -> None:
    """Start a new window, if bounds may have been cut off at either end.

    Only general bounds change the unit. Quick ones give way to them as the window opens.
    """
    basis = market.matrix.basis
    if total >= CEILING:
        if not basis.is_quick:
            basis.unit *= _UNIT_STEP
        if basis.unit > _LARGEST_UNIT:
            refuse_hazard()
        close_window(market)
    elif total < _LOW_TOTAL and basis.unit > USUAL_UNIT:
        basis.unit /= _UNIT_STEP
        close_window(market)


@kernel
def set_timer(market: Market) -> None:
    """Make the timer follow the sums. Call this before time moves on, if it is stale."""
    matrix, now = market.matrix, market.queue.now
    matrix.remaining = max(matrix.remaining - matrix.rate * (now - matrix.since), 0.0)
    matrix.rate, matrix.since, matrix.is_timer_stale = 0.0, now, False
    total = sums.sum_of_rows(matrix)
    if is_open(market):
        _keep_in_range(market, total)
    if is_open(market):
        # Each man's proposals come at his sum times the women's leeway, which choosing her needs.
        matrix.rate = (
            total * sums.leeway(matrix.men) * sums.leeway(matrix.women) * matrix.basis.unit
        )
    time = now + matrix.remaining / matrix.rate if matrix.rate > 0.0 else np.inf
    queue.set_time(market.queue, matrix.timer, time)


@kernel
def fire(market: Market) -> tuple[int, int]:
    """The man and the woman who now become partners, or NONE twice."""
    matrix, men, women = market.matrix, market.matrix.men, market.matrix.women
    matrix.remaining, matrix.since = random.exponential(matrix.stream), market.queue.now
    matrix.is_timer_stale = True
    if not is_open(market):
        return NONE, NONE
    unit, leeway = matrix.basis.unit, sums.leeway(women)
    his_seat = sums.choose(
        matrix.stream, matrix.row_sums, matrix.lanes_of_sums[0], men, matrix.rate / (unit * leeway)
    )
    if his_seat == NONE:
        return NONE, NONE
    man = men.occupants[his_seat]
    prefetch(market.population.people, man)
    prefetch(market.profiles, man)
    his_rate = leeway * float(matrix.row_sums[his_seat // WIDTH].rates[his_seat % WIDTH])
    upkeep.sum_row(market, his_seat)
    her_seat = sums.choose(matrix.stream, matrix.row, matrix.lanes_of_row[0], women, his_rate)
    if her_seat == NONE:
        return NONE, NONE

    woman = women.occupants[her_seat]
    prefetch(market.profiles, woman)
    prefetch(women.open_pairs, her_seat * women.words_per_seat)
    bound = float(matrix.row[her_seat // WIDTH].rates[her_seat % WIDTH])
    chance = chance_of(market, man, woman, unit * bound)
    if random.uniform(matrix.stream) < chance:
        seating.close_pair(men, his_seat, women, her_seat)
        sums.add_to_row(matrix, his_seat, -bound)
        return man, woman
    if chance < _LEAST_CHANCE:
        seating.close_pair(men, his_seat, women, her_seat)
        upkeep.sum_row(market, his_seat)
        pairs.add(market.pairs, man, woman, np.nan)
    return NONE, NONE
