"""Rows and columns in double precision, for any formula and any people that `quick` cannot hold.

The bounds are those of the searching samplers, taken at the start of the window. Each side's
profiles are kept in the leaves of its pool, in the order of the seats.
"""

import numpy as np

from simpact.engine import lanes
from simpact.engine.kernel import kernel
from simpact.engine.lanes import EXP_EXCESS
from simpact.engine.singles import WIDTH, filled, load, store
from simpact.formation import bounds, profiles
from simpact.formation.market import Market, pool_of
from simpact.formation.matrix.quick import CEILING, FLOOR
from simpact.formation.matrix.seating import Side, bench_count
from simpact.formation.matrix.sums import ROUNDING_UP, set_row_sum

LEAVES_PER_BENCH = WIDTH // lanes.WIDTH
#: A bound in a row can exceed the same one in a column by less than this factor.
_ROW_OVER_COLUMN = 1.0 + 2.0 * EXP_EXCESS


@kernel
def seat(market: Market, who: int) -> None:
    pool, place = pool_of(market, market.population.people[who].is_woman), market.matrix.seats[who]
    profiles.put(pool.leaves[place // lanes.WIDTH], place % lanes.WIDTH, who, market.profiles[who])


@kernel
def _fill_row(market: Market, who: int, side: Side, other_side: Side) -> None:
    """Put a person's bounds with the other side in `matrix.row`."""
    matrix, formula, terms = market.matrix, market.formula, market.search.terms
    basis, own = matrix.basis, market.profiles[who]
    is_woman = market.population.people[who].is_woman
    bounds.aim(terms, formula, own, is_woman, not is_woman)
    terms.base += basis.rise - float(np.log(basis.unit / ROUNDING_UP))
    bounds.set_time(terms, formula, basis.start, basis.start, -np.inf)
    leaves, found = pool_of(market, not is_woman).leaves, market.search.block[0].rates
    words = side.open_pairs[matrix.seats[who] * side.words_per_seat :]
    for leaf in range(LEAVES_PER_BENCH * bench_count(other_side)):
        bench, first = leaf // LEAVES_PER_BENCH, leaf % LEAVES_PER_BENCH * lanes.WIDTH
        rates = bounds.leaf_rates(terms, own, leaves[leaf])
        lanes.store(found, lanes.maximum(lanes.minimum(rates, CEILING), FLOOR))
        row, is_open = matrix.row[bench].rates[first:], int(words[bench]) >> first
        for lane in range(lanes.WIDTH):
            row[lane] = found[lane] * (is_open >> lane & 1)


@kernel
def sum_row(market: Market, seat: int) -> None:
    matrix = market.matrix
    _fill_row(market, matrix.men.occupants[seat], matrix.men, matrix.women)
    lane_sums = filled(0.0)
    for bench in range(bench_count(matrix.women)):
        lane_sums = lane_sums + load(matrix.row[bench].rates)
    set_row_sum(matrix, seat, lane_sums)


@kernel
def add_column(market: Market, who: int) -> None:
    """Add a woman's column to the sums. What she added before stays in them."""
    matrix = market.matrix
    _fill_row(market, who, matrix.women, matrix.men)
    for bench in range(bench_count(matrix.men)):
        sums = matrix.row_sums[bench].rates
        added = load(matrix.row[bench].rates) * filled(_ROW_OVER_COLUMN)
        store(sums, (load(sums) + added) * filled(ROUNDING_UP))
    matrix.is_timer_stale = True
