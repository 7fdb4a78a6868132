"""Rows and columns from the formula itself, one pair at a time, for what `quick` cannot hold.

A pair's bound is its hazard at the start of the window, with its people as they are now, times the
most that time can add.
"""

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.memory import lowest_bit
from simpact.engine.singles import WIDTH, filled, load, store
from simpact.formation.market import Market, log_hazard_at
from simpact.formation.matrix.quick import CEILING, FLOOR, UNIT
from simpact.formation.matrix.seating import bench_count
from simpact.formation.matrix.sums import ROUNDING_UP, set_row_sum


@kernel
def _bound(market: Market, man: int, woman: int) -> float:
    """In `UNIT`s, and rounded to a single. One that is too high, or NaN, is `CEILING`."""
    frame = market.matrix.frame
    bound = np.exp(log_hazard_at(market, man, woman, frame.start) + frame.rise) * ROUNDING_UP / UNIT
    return float(np.float32(max(bound, FLOOR))) if bound < CEILING else CEILING


@kernel
def sum_row(market: Market, seat: int) -> None:
    matrix, men, women = market.matrix, market.matrix.men, market.matrix.women
    lane_sums = filled(0.0)
    for bench in range(bench_count(women)):
        rates, lanes = (
            matrix.row[bench].rates,
            int(men.open_pairs[seat * men.words_per_seat + bench]),
        )
        store(rates, filled(0.0))
        while lanes != 0:
            lane = lowest_bit(lanes)
            rates[lane] = _bound(market, men.occupants[seat], women.occupants[WIDTH * bench + lane])
            lanes &= lanes - 1
        lane_sums = lane_sums + load(rates)
    set_row_sum(matrix, seat, lane_sums)


@kernel
def add_column(market: Market, seat: int) -> None:
    """Add a woman's column to the sums. What she added before stays in them."""
    matrix, men, women = market.matrix, market.matrix.men, market.matrix.women
    for bench in range(bench_count(men)):
        sums = matrix.row_sums[bench].rates
        lanes = int(women.open_pairs[seat * women.words_per_seat + bench])
        while lanes != 0:
            lane = lowest_bit(lanes)
            bound = _bound(market, men.occupants[WIDTH * bench + lane], women.occupants[seat])
            sums[lane] = (float(sums[lane]) + bound) * ROUNDING_UP
            lanes &= lanes - 1
    matrix.is_timer_stale = True
