"""The matrix's storage: each person's slot, and which pairs could form a relationship now.

Men have the rows and women the columns. A person keeps one slot for as long as they are in the
market. Slots are stored in chunks of 32, one to a SIMD lane.

A pair is *open* if the two are candidates, are not partners, and have no timer of their own. That
is one bit, which is stored on both sides, so that a column is as fast to read as a row.
"""

import numpy as np
import numpy.typing as npt

from simpact.engine.kernel import kernel
from simpact.engine.memory import lowest_bit
from simpact.engine.records import NONE, Indices, Record, Table, aligned, aligned_zeros
from simpact.engine.shorts import LaneShorts, LaneSignedShorts
from simpact.engine.singles import WIDTH, LaneSingles
from simpact.engine.structs import Struct

_GROWTH = 1.25


class Chunk(Record):
    """The profiles of the people in 32 slots, as `fixed_point` rounds them."""

    weight: LaneShorts
    partners: LaneSignedShorts
    birth: LaneSignedShorts
    target: LaneSignedShorts
    gap_weight: LaneShorts
    eagerness: LaneSignedShorts


class Locations(Record):
    """Where a chunk's people live. Most models do not read this, so it is stored separately."""

    x: LaneSignedShorts
    y: LaneSignedShorts


class Rates(Record):
    """A rate for each slot of a chunk."""

    rates: LaneSingles


class Side(Struct):
    """The men, or the women."""

    chunks: Table[Chunk]
    locations: Table[Locations]
    #: How many slots have ever been used, and who is in each, or NONE.
    used: int
    occupants: Indices
    #: A stack of the used slots that are free again.
    free_slots: Indices
    free_count: int
    #: For each slot, a word for each chunk of the other side, with a bit for each open pair.
    open_pairs: npt.NDArray[np.uint32]
    words_per_slot: int


@kernel
def chunk_count(side: Side) -> int:
    return (side.used + WIDTH - 1) // WIDTH


@kernel
def has_room(side: Side) -> bool:
    return side.used - side.free_count < len(side.occupants)


def make_room(men: Side, women: Side, living_men: int, living_women: int) -> None:
    """Make `has_room` true. A side that is full gets at least a slot for all who are alive."""
    sizes = len(men.chunks), len(women.chunks)
    for side, living in ((men, living_men), (women, living_women)):
        # This repeats `has_room`. Calling that kernel from Python would compile it separately, and
        # only in the configs that get here.
        if side.used - side.free_count == len(side.occupants):
            chunks = int(max(_GROWTH * side.used, living)) // WIDTH + 1
            side.chunks = aligned(side.chunks, chunks)
            side.locations = aligned(side.locations, chunks)
            side.occupants = aligned(side.occupants, WIDTH * chunks)
            side.free_slots = aligned(side.free_slots, WIDTH * chunks)
    if sizes == (len(men.chunks), len(women.chunks)):
        return
    for side, other in ((men, women), (women, men)):
        used, old_width, width = side.used, side.words_per_slot, len(other.chunks)
        old = side.open_pairs[: used * old_width].reshape(used, old_width)
        side.open_pairs = aligned_zeros(len(side.occupants) * width, old.dtype)
        side.open_pairs.reshape(-1, width)[:used, :old_width] = old
        side.words_per_slot = width


@kernel
def allocate_slot(side: Side, who: int) -> int:
    slot = side.used
    if side.free_count > 0:
        side.free_count -= 1
        slot = side.free_slots[side.free_count]
    else:
        side.used += 1
    side.occupants[slot] = who
    return slot


@kernel
def free_slot(side: Side, slot: int) -> None:
    """Free a slot that has no open pairs."""
    side.occupants[slot] = NONE
    side.free_slots[side.free_count] = slot
    side.free_count += 1


@kernel(inline=True)
def _word(side: Side, slot: int, other_slot: int) -> np.uint64:
    return np.uint64(slot * side.words_per_slot) + np.uint64(other_slot) // np.uint64(WIDTH)


@kernel(inline=True)
def _bit(slot: int) -> np.uint32:
    return np.uint32(1 << (slot & (WIDTH - 1)))


@kernel(inline=True)
def open_pair(side: Side, slot: int, other_side: Side, other_slot: int) -> None:
    side.open_pairs[_word(side, slot, other_slot)] |= _bit(other_slot)
    other_side.open_pairs[_word(other_side, other_slot, slot)] |= _bit(slot)


@kernel(inline=True)
def close_pair(side: Side, slot: int, other_side: Side, other_slot: int) -> None:
    side.open_pairs[_word(side, slot, other_slot)] &= ~_bit(other_slot)
    other_side.open_pairs[_word(other_side, other_slot, slot)] &= ~_bit(slot)


@kernel
def open_pairs_with(side: Side, slot: int, other_side: Side, other_slots: Indices) -> None:
    """`open_pair` with each of these slots.

    The other side's words are far apart in memory. They get a loop of their own, so that their
    cache misses overlap.
    """
    own_words, bit = side.open_pairs[slot * side.words_per_slot :], _bit(slot)
    words, stride = other_side.open_pairs[slot // WIDTH :], np.uint64(other_side.words_per_slot)
    for other_slot in other_slots:
        words[np.uint32(other_slot) * stride] |= bit
    for other_slot in other_slots:
        own_words[np.uint32(other_slot) // np.uint32(WIDTH)] |= _bit(other_slot)


@kernel
def close_all_pairs(side: Side, slot: int, other_side: Side) -> None:
    own_words, other_bits = side.open_pairs[slot * side.words_per_slot :], ~_bit(slot)
    words, stride = other_side.open_pairs[slot // WIDTH :], other_side.words_per_slot
    for chunk in range(chunk_count(other_side)):
        lanes, own_words[chunk] = int(own_words[chunk]), 0
        while lanes != 0:
            words[np.uint64((WIDTH * chunk + lowest_bit(lanes)) * stride)] &= other_bits
            lanes &= lanes - 1
