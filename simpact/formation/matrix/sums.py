"""The sum of each row of the matrix, and drawing a pair in proportion to its bound.

The matrix itself is never stored. What is kept for each man is an upper bound on the sum of the
bounds of his open pairs. Rounding only ever raises it, and it is made tight again whenever his row
is recomputed. So a sum that has lost its digits to cancellation costs time, and not accuracy.
"""

import math

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.engine.records import NONE, Indices, Table, enlarged, new_table
from simpact.engine.shorts import CHORD_EXCESS, STEPS_PER_LOG
from simpact.engine.singles import ROUNDING, WIDTH, Singles, filled, load, store, total
from simpact.engine.structs import Struct
from simpact.formation.matrix import layout
from simpact.formation.matrix.fixed_point import (
    CEILING,
    FLOOR,
    USUAL_UNIT,
    MatrixWindow,
    PartnerTerms,
    bounds,
    broadcast_slot,
    load_chunk,
    max_increase,
    set_partner_terms,
    trait_penalty,
)
from simpact.formation.matrix.layout import Rates, Side, chunk_count
from simpact.population.population import PopulationState

#: A factor that makes up for the rounding when a sum is changed.
ROUNDING_UP = 1.0 + 8.0 * ROUNDING
#: A larger sum is recomputed, and not scaled. It might contain a bound that was clamped at
#: `CEILING`, and such a bound need not fall when the man's weight does.
_LARGEST_SCALED = CEILING * 2.0**-32


class Matrix(Struct):
    men: Side
    women: Side
    #: Each person's slot on their side, or NONE.
    slots: Indices
    window: MatrixWindow
    #: The sums of the rows, in the men's chunks, and the row that was last computed.
    row_sums: Table[Rates]
    row: Table[Rates]
    #: One record each: the sum of each SIMD lane of those two tables, when they were last added up.
    lanes_of_sums: Table[Rates]
    lanes_of_row: Table[Rates]
    stream: Stream

    #: The timer of the next proposal, and whether the sums have changed since it was set.
    timer: int
    is_timer_stale: bool
    #: The rate of proposals, when it was set, and what was left of the Exp(1) draw then.
    rate: float
    since: float
    remaining: float


def new_matrix(stream: Stream) -> Matrix:
    return Matrix(
        men=Side(),
        women=Side(),
        window=MatrixWindow(unit=USUAL_UNIT),
        lanes_of_sums=new_table(Rates, 1),
        lanes_of_row=new_table(Rates, 1),
        stream=stream,
    )


@kernel
def has_room(matrix: Matrix) -> bool:
    """Whether one more man and one more woman can get a slot."""
    return layout.has_room(matrix.men) and layout.has_room(matrix.women)


def make_room(matrix: Matrix, population: PopulationState) -> None:
    matrix.slots = enlarged(matrix.slots, len(population.people))
    layout.make_room(matrix.men, matrix.women, population.men.count, population.women.count)
    matrix.row_sums = enlarged(matrix.row_sums, len(matrix.men.chunks))
    matrix.row = enlarged(matrix.row, max(len(matrix.men.chunks), len(matrix.women.chunks)))


@kernel
def _rounding_factor(side: Side) -> float:
    """A factor that makes up for the rounding in a sum over the slots of a side."""
    return 1.0 + 2.0 * ROUNDING * (chunk_count(side) + 8)


@kernel
def rounding_margin(side: Side) -> float:
    """The factor by which the `limit` of `choose` must exceed a table's total.

    It is the rounding factor twice: a lane's sum may have been rounded up, and `choose` multiplies
    it by that factor in case it was rounded down.
    """
    return _rounding_factor(side) ** 2


@kernel(inline=True)
def set_row_sum(matrix: Matrix, slot: int, lane_sums: Singles) -> None:
    """Make a man's sum tight, once his row has been worked out."""
    store(matrix.lanes_of_row[0].rates, lane_sums)
    matrix.row_sums[slot // WIDTH].rates[slot % WIDTH] = total(lane_sums) * _rounding_factor(
        matrix.women
    )
    matrix.is_timer_stale = True


@kernel
def sum_row(matrix: Matrix, slot: int) -> None:
    man, has_distance = broadcast_slot(matrix.men, slot), matrix.window.has_distance
    chunks, locations, row = matrix.women.chunks, matrix.women.locations, matrix.row
    words = matrix.men.open_pairs[slot * matrix.men.words_per_slot :]
    lane_sums = filled(0.0)
    for chunk in range(chunk_count(matrix.women)):
        women = load_chunk(chunks[chunk], locations[chunk])
        penalty = trait_penalty(man, women, has_distance)
        rates = bounds(man, women, penalty, words[chunk])
        store(row[chunk].rates, rates)
        lane_sums = lane_sums + rates
    set_row_sum(matrix, slot, lane_sums)


@kernel(inline=True)
def add_to_row(matrix: Matrix, slot: int, rate: float) -> None:
    """Add a bound to a man's sum. A negative `rate` takes out a bound that is in the sum."""
    rates, lane = matrix.row_sums[slot // WIDTH].rates, slot % WIDTH
    rates[lane] = (float(rates[lane]) + rate) * ROUNDING_UP
    matrix.is_timer_stale = True


@kernel
def add_pair(matrix: Matrix, his_slot: int, her_slot: int) -> None:
    """Put a pair that has been opened in the man's sum."""
    man, woman = broadcast_slot(matrix.men, his_slot), broadcast_slot(matrix.women, her_slot)
    penalty = trait_penalty(man, woman, matrix.window.has_distance)
    add_to_row(matrix, his_slot, total(bounds(man, woman, penalty, 1)))


@kernel
def replace_row(matrix: Matrix, slot: int, partner_terms: PartnerTerms, is_new: bool) -> None:
    """Store a man's partner terms, and update the sum of his row.

    Unless he is new, the sum is only multiplied by the most that a bound can have grown. That
    wastes at most one proposal, because a proposal recomputes the row.
    """
    rates, lane = matrix.row_sums[slot // WIDTH].rates, slot % WIDTH
    old = float(rates[lane])
    growth = CHORD_EXCESS * math.exp(max_increase(matrix.men, slot, partner_terms) / STEPS_PER_LOG)
    # A bound that was clamped at `FLOOR` does not fall with his weight, so allow for one per woman.
    new = (growth * old + FLOOR * matrix.women.used) * ROUNDING_UP
    set_partner_terms(matrix.men, slot, partner_terms)
    if is_new or max(old, new) >= _LARGEST_SCALED:
        sum_row(matrix, slot)
    else:
        rates[lane] = new
        matrix.is_timer_stale = True


@kernel
def replace_column(matrix: Matrix, slot: int, partner_terms: PartnerTerms, is_new: bool) -> None:
    """Store a woman's partner terms, and put her column in the sums in place of any old one."""
    before = broadcast_slot(matrix.women, slot)
    set_partner_terms(matrix.women, slot, partner_terms)
    woman, has_distance = broadcast_slot(matrix.women, slot), matrix.window.has_distance
    chunks, locations, row_sums = matrix.men.chunks, matrix.men.locations, matrix.row_sums
    words = matrix.women.open_pairs[slot * matrix.women.words_per_slot :]
    for chunk in range(chunk_count(matrix.men)):
        men, lanes = load_chunk(chunks[chunk], locations[chunk]), words[chunk]
        penalty = trait_penalty(men, woman, has_distance)
        sums = load(row_sums[chunk].rates) + bounds(men, woman, penalty, lanes)
        sums = sums * filled(ROUNDING_UP)
        if not is_new:
            sums = sums - bounds(men, before, penalty, lanes)
        store(row_sums[chunk].rates, sums)
    matrix.is_timer_stale = True


@kernel
def sum_of_rows(matrix: Matrix) -> float:
    """At least the total of the men's sums."""
    sums, row_sums = filled(0.0), matrix.row_sums
    for chunk in range(chunk_count(matrix.men)):
        sums = sums + load(row_sums[chunk].rates)
    store(matrix.lanes_of_sums[0].rates, sums)
    return total(sums) * _rounding_factor(matrix.men)


@kernel
def choose(stream: Stream, table: Table[Rates], lane_sums: Rates, side: Side, limit: float) -> int:
    """Draw each slot with probability its rate / `limit`, or else return NONE.

    It draws a SIMD lane first, and then a chunk within that lane. `limit` must be at least the
    table's total times the side's `rounding_margin`.
    """
    factor = _rounding_factor(side)
    threshold = random.uniform(stream) * limit / factor
    for lane in range(WIDTH):
        threshold -= float(lane_sums.rates[lane])
        if threshold < 0.0:
            threshold = random.uniform(stream) * factor * float(lane_sums.rates[lane])
            for chunk in range(chunk_count(side)):
                threshold -= float(table[chunk].rates[lane])
                if threshold < 0.0:
                    return WIDTH * chunk + lane
            break
    return NONE
