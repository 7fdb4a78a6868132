"""Who sits where in the matrix, and which of its pairs could form a relationship now.

Men have the rows and women the columns. A person keeps one seat for as long as they are in the
market. A pair is *open* if the two are candidates, are not partners, and have no timer of their
own. That is one bit, which both of them keep, so that a row and a column are as quick to read.
"""

import numpy as np
import numpy.typing as npt

from simpact.engine.kernel import kernel
from simpact.engine.memory import lowest_bit
from simpact.engine.records import NONE, Indices, Record, Table, aligned, aligned_zeros
from simpact.engine.shorts import LanePoints, LaneShorts
from simpact.engine.singles import WIDTH, LaneSingles
from simpact.engine.structs import Struct

_GROWTH = 1.25


class Bench(Record):
    """The profiles of the people in 32 seats, as `quick` rounds them."""

    weight: LaneShorts
    partners: LanePoints
    birth: LanePoints
    target: LanePoints
    gap_weight: LaneShorts
    eagerness: LanePoints


class Places(Record):
    """Where they live. Most models do not read this, so it is kept apart."""

    x: LanePoints
    y: LanePoints


class Rates(Record):
    """A rate for each seat of a bench."""

    rates: LaneSingles


class Side(Struct):
    """The men, or the women."""

    benches: Table[Bench]
    places: Table[Places]
    #: How many seats have ever been taken, and who is in each, or NONE.
    used: int
    occupants: Indices
    #: The used seats that are free again.
    vacant: Indices
    vacant_count: int
    #: For each seat, a word for each bench of the other side, with a bit for each open pair.
    open_pairs: npt.NDArray[np.uint32]
    words_per_seat: int


@kernel
def bench_count(side: Side) -> int:
    return (side.used + WIDTH - 1) // WIDTH


@kernel
def has_room(side: Side) -> bool:
    return side.used - side.vacant_count < len(side.occupants)


def make_room(men: Side, women: Side, living_men: int, living_women: int) -> None:
    """Make `has_room` true. A side that is full gets at least a seat for all who are alive."""
    sizes = len(men.benches), len(women.benches)
    for side, living in ((men, living_men), (women, living_women)):
        # Calling `has_room` from Python would compile it apart, for only the configs that get here.
        if side.used - side.vacant_count == len(side.occupants):
            benches = int(max(_GROWTH * side.used, living)) // WIDTH + 1
            side.benches = aligned(side.benches, benches)
            side.places = aligned(side.places, benches)
            side.occupants = aligned(side.occupants, WIDTH * benches)
            side.vacant = aligned(side.vacant, WIDTH * benches)
    if sizes == (len(men.benches), len(women.benches)):
        return
    for side, other in ((men, women), (women, men)):
        used, old_width, width = side.used, side.words_per_seat, len(other.benches)
        old = side.open_pairs[: used * old_width].reshape(used, old_width)
        side.open_pairs = aligned_zeros(len(side.occupants) * width, old.dtype)
        side.open_pairs.reshape(-1, width)[:used, :old_width] = old
        side.words_per_seat = width


@kernel
def take_seat(side: Side, who: int) -> int:
    seat = side.used
    if side.vacant_count > 0:
        side.vacant_count -= 1
        seat = side.vacant[side.vacant_count]
    else:
        side.used += 1
    side.occupants[seat] = who
    return seat


@kernel
def vacate(side: Side, seat: int) -> None:
    """Free a seat that has no open pairs."""
    side.occupants[seat] = NONE
    side.vacant[side.vacant_count] = seat
    side.vacant_count += 1


@kernel(inline=True)
def _word(side: Side, seat: int, other_seat: int) -> np.uint64:
    return np.uint64(seat * side.words_per_seat) + np.uint64(other_seat) // np.uint64(WIDTH)


@kernel(inline=True)
def _bit(seat: int) -> np.uint32:
    return np.uint32(1 << (seat & (WIDTH - 1)))


@kernel(inline=True)
def open_pair(side: Side, seat: int, other_side: Side, other_seat: int) -> None:
    side.open_pairs[_word(side, seat, other_seat)] |= _bit(other_seat)
    other_side.open_pairs[_word(other_side, other_seat, seat)] |= _bit(seat)


@kernel(inline=True)
def close_pair(side: Side, seat: int, other_side: Side, other_seat: int) -> None:
    side.open_pairs[_word(side, seat, other_seat)] &= ~_bit(other_seat)
    other_side.open_pairs[_word(other_side, other_seat, seat)] &= ~_bit(seat)


@kernel
def open_pairs_with(side: Side, seat: int, other_side: Side, other_seats: Indices) -> None:
    """`open_pair` with each of these. The others' words are far apart, so they go at a stretch."""
    own_words, bit = side.open_pairs[seat * side.words_per_seat :], _bit(seat)
    words, stride = other_side.open_pairs[seat // WIDTH :], np.uint64(other_side.words_per_seat)
    for other_seat in other_seats:
        words[np.uint32(other_seat) * stride] |= bit
    for other_seat in other_seats:
        own_words[np.uint32(other_seat) // np.uint32(WIDTH)] |= _bit(other_seat)


@kernel
def close_all_pairs(side: Side, seat: int, other_side: Side) -> None:
    own_words, other_bits = side.open_pairs[seat * side.words_per_seat :], ~_bit(seat)
    words, stride = other_side.open_pairs[seat // WIDTH :], other_side.words_per_seat
    for bench in range(bench_count(other_side)):
        lanes, own_words[bench] = int(own_words[bench]), 0
        while lanes != 0:
            words[np.uint64((WIDTH * bench + lowest_bit(lanes)) * stride)] &= other_bits
            lanes &= lanes - 1
