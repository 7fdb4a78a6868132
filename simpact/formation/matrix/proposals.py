"""The single timer whose rate covers all the open pairs of a matrix.

When it fires, a man is drawn in proportion to the sum of his row, then a woman in proportion to
their pair's bound, and the pair is accepted with probability hazard / bound. Each of the three
steps may reject the proposal. This is thinning, so each pair forms at exactly its hazard.
"""

import numpy as np

from simpact.engine import queue, random
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import NONE
from simpact.engine.singles import WIDTH
from simpact.formation import pairs
from simpact.formation.market import (
    Market,
    acceptance_probability,
    close_window,
    is_window_open,
    refuse_hazard,
)
from simpact.formation.matrix import layout, sums, updates
from simpact.formation.matrix.fixed_point import CEILING, USUAL_UNIT

#: A pair whose hazard is less than this share of its bound gets a timer of its own.
_MIN_ACCEPTANCE = 1 / 64
#: The unit of the bounds changes by this factor when their total reaches `CEILING` or falls below
#: `_LOW_TOTAL`. The unit is never below `USUAL_UNIT`, and `_LARGEST_UNIT` keeps the rates finite.
_UNIT_STEP = 2.0**100
_LOW_TOTAL = 2.0**-60
_LARGEST_UNIT = 2.0**900


@kernel
def _keep_in_range(market: Market, total: float) -> None:
    """Close the window if bounds may have been clamped at `FLOOR` or `CEILING`.

    Only double-precision bounds change the unit. If fixed-point bounds reach the ceiling, the next
    window finds that as it opens, and changes to double precision.
    """
    window = market.matrix.window
    if total >= CEILING:
        if not window.is_fixed_point:
            window.unit *= _UNIT_STEP
        if window.unit > _LARGEST_UNIT:
            refuse_hazard()
        close_window(market)
    elif total < _LOW_TOTAL and window.unit > USUAL_UNIT:
        window.unit /= _UNIT_STEP
        close_window(market)


@kernel
def set_timer(market: Market) -> None:
    """Reschedule the timer at the rate of the present sums. Call this before time advances.

    As in the modified next reaction method, what is left of the Exp(1) draw carries over.
    """
    matrix, now = market.matrix, market.queue.now
    matrix.remaining = max(matrix.remaining - matrix.rate * (now - matrix.since), 0.0)
    matrix.rate, matrix.since, matrix.is_timer_stale = 0.0, now, False
    total = sums.sum_of_rows(matrix)
    if is_window_open(market):
        _keep_in_range(market, total)
    if is_window_open(market):
        # `sums.choose` needs a margin for rounding on each side, so the rate includes both.
        matrix.rate = (
            total
            * sums.rounding_margin(matrix.men)
            * sums.rounding_margin(matrix.women)
            * matrix.window.unit
        )
    time = now + matrix.remaining / matrix.rate if matrix.rate > 0.0 else np.inf
    queue.set_time(market.queue, matrix.timer, time)


@kernel
def fire(market: Market) -> tuple[int, int]:
    """The man and the woman who now become partners, or NONE twice."""
    matrix, men, women = market.matrix, market.matrix.men, market.matrix.women
    matrix.remaining, matrix.since = random.exponential(matrix.stream), market.queue.now
    matrix.is_timer_stale = True
    if not is_window_open(market):
        return NONE, NONE
    unit, rounding_margin = matrix.window.unit, sums.rounding_margin(women)
    his_slot = sums.choose(
        matrix.stream,
        matrix.row_sums,
        matrix.lanes_of_sums[0],
        men,
        matrix.rate / (unit * rounding_margin),
    )
    if his_slot == NONE:
        return NONE, NONE
    man = men.occupants[his_slot]
    prefetch(market.population.people, man)
    prefetch(market.profiles, man)
    his_rate = rounding_margin * float(matrix.row_sums[his_slot // WIDTH].rates[his_slot % WIDTH])
    updates.sum_row(market, his_slot)
    her_slot = sums.choose(matrix.stream, matrix.row, matrix.lanes_of_row[0], women, his_rate)
    if her_slot == NONE:
        return NONE, NONE

    woman = women.occupants[her_slot]
    prefetch(market.profiles, woman)
    prefetch(women.open_pairs, her_slot * women.words_per_slot)
    bound = float(matrix.row[her_slot // WIDTH].rates[her_slot % WIDTH])
    acceptance = acceptance_probability(market, man, woman, unit * bound)
    if random.uniform(matrix.stream) < acceptance:
        layout.close_pair(men, his_slot, women, her_slot)
        sums.add_to_row(matrix, his_slot, -bound)
        return man, woman
    if acceptance < _MIN_ACCEPTANCE:
        layout.close_pair(men, his_slot, women, her_slot)
        updates.sum_row(market, his_slot)
        pairs.add(market.pairs, man, woman, np.nan)
    return NONE, NONE
