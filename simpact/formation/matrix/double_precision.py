"""Rows and columns in double precision, for formulas and people that do not fit `fixed_point`.

The bounds are those of `simpact.formation.bounds`, taken at the start of the window. Each side's
profiles are kept in the leaves of its pool, in the order of the matrix's slots.
"""

import numpy as np

from simpact.engine import lanes
from simpact.engine.kernel import kernel
from simpact.engine.lanes import EXP_EXCESS
from simpact.engine.singles import WIDTH, filled, load, store
from simpact.formation import bounds, profiles
from simpact.formation.market import Market, pool_of
from simpact.formation.matrix.fixed_point import CEILING, FLOOR
from simpact.formation.matrix.layout import Side, chunk_count
from simpact.formation.matrix.sums import ROUNDING_UP, set_row_sum

LEAVES_PER_CHUNK = WIDTH // lanes.WIDTH
#: A bound in a row can exceed the same one in a column by less than this factor.
_ROW_OVER_COLUMN = 1.0 + 2.0 * EXP_EXCESS


@kernel
def store_profile(market: Market, who: int) -> None:
    pool, slot = pool_of(market, market.population.people[who].is_woman), market.matrix.slots[who]
    profiles.put(pool.leaves[slot // lanes.WIDTH], slot % lanes.WIDTH, who, market.profiles[who])


@kernel
def _fill_row(market: Market, who: int, side: Side, other_side: Side) -> None:
    """Put a person's bounds with the other side in `matrix.row`."""
    matrix, formula, terms = market.matrix, market.formula, market.search.terms
    window, own = matrix.window, market.profiles[who]
    is_woman = market.population.people[who].is_woman
    bounds.set_searcher(terms, formula, own, is_woman, not is_woman)
    terms.base += window.rise - float(np.log(window.unit / ROUNDING_UP))
    bounds.set_time(terms, formula, window.start, window.start, -np.inf)
    leaves, found = pool_of(market, not is_woman).leaves, market.search.block[0].rates
    words = side.open_pairs[matrix.slots[who] * side.words_per_slot :]
    for leaf in range(LEAVES_PER_CHUNK * chunk_count(other_side)):
        chunk, first = leaf // LEAVES_PER_CHUNK, leaf % LEAVES_PER_CHUNK * lanes.WIDTH
        rates = bounds.leaf_rates(terms, own, leaves[leaf])
        lanes.store(found, lanes.maximum(lanes.minimum(rates, CEILING), FLOOR))
        row, is_open = matrix.row[chunk].rates[first:], int(words[chunk]) >> first
        for lane in range(lanes.WIDTH):
            row[lane] = found[lane] * (is_open >> lane & 1)


@kernel
def sum_row(market: Market, slot: int) -> None:
    matrix = market.matrix
    _fill_row(market, matrix.men.occupants[slot], matrix.men, matrix.women)
    lane_sums = filled(0.0)
    for chunk in range(chunk_count(matrix.women)):
        lane_sums = lane_sums + load(matrix.row[chunk].rates)
    set_row_sum(matrix, slot, lane_sums)


@kernel
def add_column(market: Market, who: int) -> None:
    """Add a woman's column to the row sums. Any old one stays in them, which only loosens them."""
    matrix = market.matrix
    _fill_row(market, who, matrix.women, matrix.men)
    for chunk in range(chunk_count(matrix.men)):
        sums = matrix.row_sums[chunk].rates
        added = load(matrix.row[chunk].rates) * filled(_ROW_OVER_COLUMN)
        store(sums, (load(sums) + added) * filled(ROUNDING_UP))
    matrix.is_timer_stale = True
