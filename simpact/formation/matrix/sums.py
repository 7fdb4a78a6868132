"""The sum of each row of the matrix, and drawing a pair in proportion to its bound.

The matrix itself is never stored. What is kept for each man is a number that is at least the sum of
the bounds of his open pairs. Rounding only ever raises it, and it is made tight again whenever his
row is worked out. So a sum that has lost its digits to cancellation costs time, and not accuracy.
"""

import math

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.engine.records import NONE, Indices, Table, enlarged, new_table
from simpact.engine.shorts import CHORD_EXCESS, STEPS_PER_LOG
from simpact.engine.singles import ROUNDING, WIDTH, Singles, filled, load, store, total
from simpact.engine.structs import Struct
from simpact.formation.matrix import seating
from simpact.formation.matrix.quick import (
    CEILING,
    FLOOR,
    USUAL_UNIT,
    Basis,
    Standing,
    bounds,
    everyone_on,
    lasting_penalty,
    person_in,
    set_standing,
    steps_gained,
)
from simpact.formation.matrix.seating import Rates, Side, bench_count
from simpact.population.population import Population

#: A factor that makes up for the rounding when a sum is changed.
ROUNDING_UP = 1.0 + 8.0 * ROUNDING
#: No larger sum is scaled. It might hold a bound at the ceiling, which need not fall with a weight.
_LARGEST_SCALED = CEILING * 2.0**-32


class Matrix(Struct):
    men: Side
    women: Side
    #: Each person's seat on their side, or NONE.
    seats: Indices
    basis: Basis
    #: The sums of the rows, by the men's benches, and the row that was last worked out.
    row_sums: Table[Rates]
    row: Table[Rates]
    #: One entry each, with the sum of each lane of those two tables when they were last added up.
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
        basis=Basis(unit=USUAL_UNIT),
        lanes_of_sums=new_table(Rates, 1),
        lanes_of_row=new_table(Rates, 1),
        stream=stream,
    )


@kernel
def has_room(matrix: Matrix) -> bool:
    """Whether one more man and one more woman can be seated."""
    return seating.has_room(matrix.men) and seating.has_room(matrix.women)


def make_room(matrix: Matrix, population: Population) -> None:
    matrix.seats = enlarged(matrix.seats, len(population.people))
    seating.make_room(matrix.men, matrix.women, population.men.count, population.women.count)
    matrix.row_sums = enlarged(matrix.row_sums, len(matrix.men.benches))
    matrix.row = enlarged(matrix.row, max(len(matrix.men.benches), len(matrix.women.benches)))


@kernel
def _allowance(side: Side) -> float:
    """A factor that makes up for the rounding in a sum over the seats of a side."""
    return 1.0 + 2.0 * ROUNDING * (bench_count(side) + 8)


@kernel
def leeway(side: Side) -> float:
    """What `choose` needs to spare: a lane's sum may be rounded up, and gets an allowance."""
    return _allowance(side) ** 2


@kernel(inline=True)
def set_row_sum(matrix: Matrix, seat: int, lane_sums: Singles) -> None:
    """Make a man's sum tight, once his row has been worked out."""
    store(matrix.lanes_of_row[0].rates, lane_sums)
    matrix.row_sums[seat // WIDTH].rates[seat % WIDTH] = total(lane_sums) * _allowance(matrix.women)
    matrix.is_timer_stale = True


@kernel
def sum_row(matrix: Matrix, seat: int) -> None:
    man, has_distance = person_in(matrix.men, seat), matrix.basis.has_distance
    benches, places, row = matrix.women.benches, matrix.women.places, matrix.row
    words = matrix.men.open_pairs[seat * matrix.men.words_per_seat :]
    lane_sums = filled(0.0)
    for bench in range(bench_count(matrix.women)):
        women = everyone_on(benches[bench], places[bench])
        penalty = lasting_penalty(man, women, has_distance)
        rates = bounds(man, women, penalty, words[bench])
        store(row[bench].rates, rates)
        lane_sums = lane_sums + rates
    set_row_sum(matrix, seat, lane_sums)


@kernel(inline=True)
def add_to_row(matrix: Matrix, seat: int, rate: float) -> None:
    """Add a bound to a man's sum, or take out one that is in it."""
    rates, lane = matrix.row_sums[seat // WIDTH].rates, seat % WIDTH
    rates[lane] = (float(rates[lane]) + rate) * ROUNDING_UP
    matrix.is_timer_stale = True


@kernel
def add_pair(matrix: Matrix, his_seat: int, her_seat: int) -> None:
    """Put a pair that has been opened in the man's sum."""
    man, woman = person_in(matrix.men, his_seat), person_in(matrix.women, her_seat)
    penalty = lasting_penalty(man, woman, matrix.basis.has_distance)
    add_to_row(matrix, his_seat, total(bounds(man, woman, penalty, 1)))


@kernel
def replace_row(matrix: Matrix, seat: int, standing: Standing, is_new: bool) -> None:
    """Give a man a standing. Unless he is new, his sum is only scaled to cover his row.

    That wastes at most one proposal, which makes the sum tight again.
    """
    rates, lane = matrix.row_sums[seat // WIDTH].rates, seat % WIDTH
    old = float(rates[lane])
    growth = CHORD_EXCESS * math.exp(steps_gained(matrix.men, seat, standing) / STEPS_PER_LOG)
    # A bound at the floor does not fall either.
    new = (growth * old + FLOOR * matrix.women.used) * ROUNDING_UP
    set_standing(matrix.men, seat, standing)
    if is_new or max(old, new) >= _LARGEST_SCALED:
        sum_row(matrix, seat)
    else:
        rates[lane] = new
        matrix.is_timer_stale = True


@kernel
def replace_column(matrix: Matrix, seat: int, standing: Standing, is_new: bool) -> None:
    """Give a woman a standing, and put her column in the sums in place of any old one."""
    before = person_in(matrix.women, seat)
    set_standing(matrix.women, seat, standing)
    woman, has_distance = person_in(matrix.women, seat), matrix.basis.has_distance
    benches, places, row_sums = matrix.men.benches, matrix.men.places, matrix.row_sums
    words = matrix.women.open_pairs[seat * matrix.women.words_per_seat :]
    for bench in range(bench_count(matrix.men)):
        men, lanes = everyone_on(benches[bench], places[bench]), words[bench]
        penalty = lasting_penalty(men, woman, has_distance)
        sums = load(row_sums[bench].rates) + bounds(men, woman, penalty, lanes)
        sums = sums * filled(ROUNDING_UP)
        if not is_new:
            sums = sums - bounds(men, before, penalty, lanes)
        store(row_sums[bench].rates, sums)
    matrix.is_timer_stale = True


@kernel
def sum_of_rows(matrix: Matrix) -> float:
    """At least the total of the men's sums."""
    sums, row_sums = filled(0.0), matrix.row_sums
    for bench in range(bench_count(matrix.men)):
        sums = sums + load(row_sums[bench].rates)
    store(matrix.lanes_of_sums[0].rates, sums)
    return total(sums) * _allowance(matrix.men)


@kernel
def choose(stream: Stream, table: Table[Rates], lane_sums: Rates, side: Side, limit: float) -> int:
    """Each seat with probability its rate / `limit`, or else NONE.

    `limit` must be at least the table's total times the side's `leeway`.
    """
    factor = _allowance(side)
    mark = random.uniform(stream) * limit / factor
    for lane in range(WIDTH):
        mark -= float(lane_sums.rates[lane])
        if mark < 0.0:
            mark = random.uniform(stream) * factor * float(lane_sums.rates[lane])
            for bench in range(bench_count(side)):
                mark -= float(table[bench].rates[lane])
                if mark < 0.0:
                    return WIDTH * bench + lane
            break
    return NONE
