"""Eyecap: which pairs of one market are candidates.

On entering a market, or moving, a person picks K ~ Binomial(n, f) of the n living people of the sex
that they seek: the nearest on the coarse grid if there is one, or else at random with replacement.
Those who are in the market become their candidates. So a pair is decided by whichever of the two
picked last.

Random picks need not be stored. The picker draws a key and a threshold, and has picked those whose
hash under that key is below the threshold.
"""

from typing import TypeVar

import numpy as np
import numpy.typing as npt

from simpact.engine import random
from simpact.engine.kernel import kernel
from simpact.engine.lanes import Lanes
from simpact.engine.random import Stream
from simpact.engine.records import Index, Indices, Record, Table, enlarged
from simpact.engine.structs import Struct
from simpact.engine.words import Word, Words, kept_below, load_words, where_below
from simpact.formation.profiles import Leaf
from simpact.population import grid
from simpact.population.population import PopulationState, Roster

#: The `order` of someone who is not in the market. It is above that of every pick.
ABSENT = np.iinfo(np.int32).max
#: From this many expected picks on, each person is picked independently, which saves hashing
#: everybody. The number picked then has the right mean. Its standard deviation is somewhat too
#: high, but at most 1.6% of the mean.
_MANY_PICKS = 4096
_HASH_RANGE = 2**32
_WORD = _HASH_RANGE - 1

Hashed = TypeVar("Hashed", int, Words)


class Pick(Record):
    key: Word
    threshold: Word
    #: How often this person has picked. It selects the random numbers of their next pick.
    draw_index: Index
    #: The `Eyecap.order` of the last pick that drew this person, to skip repeats within a pick.
    found_by: Index


class Eyecap(Struct):
    fraction: float
    stream: Stream
    picks: Table[Pick]
    #: For each person, the serial number of their last pick among all of the market's; or ABSENT.
    order: Indices
    picks_made: int
    #: Working space, as long as the population.
    picked: Indices
    hashes: npt.NDArray[np.uint32]


def reserve(eyecap: Eyecap, people: int) -> None:
    known = len(eyecap.order)
    eyecap.order = enlarged(eyecap.order, people)
    eyecap.order[known:] = ABSENT
    eyecap.picks = enlarged(eyecap.picks, people)
    eyecap.picked = enlarged(eyecap.picked, people)
    eyecap.hashes = enlarged(eyecap.hashes, people)


@kernel
def is_present(eyecap: Eyecap, who: int) -> bool:
    return bool(eyecap.order[who] != ABSENT)


@kernel
def begin_pick(eyecap: Eyecap, who: int) -> None:
    """Begin a pick, which `pick_people` or `pick_threshold` completes."""
    eyecap.picks_made += 1
    eyecap.order[who] = eyecap.picks_made
    if eyecap.fraction < 1.0:
        random.restart(eyecap.stream, who, eyecap.picks[who].draw_index)
        eyecap.picks[who].draw_index += 1


@kernel
def draw_people(eyecap: Eyecap, population: PopulationState, sought: Roster, who: int) -> int:
    """Put a person's K picks at the start of `picked`, and return K."""
    picked = eyecap.picked
    count = sought.count
    if eyecap.fraction == 1.0:
        for position in range(count):
            picked[position] = sought.members[position]
    else:
        count = random.binomial(eyecap.stream, sought.count, eyecap.fraction)
        if population.grid.is_used:
            person = population.people[who]
            grid.find_nearest(population.grid, person, sought.are_women, picked[:count])
        else:
            random.fill_below(eyecap.stream, sought.count, picked[:count])
            members = sought.members
            for position in range(count):
                picked[position] = members[np.uint32(picked[position])]
    return count


@kernel
def pick_people(eyecap: Eyecap, population: PopulationState, sought: Roster, who: int) -> int:
    """Put a person's new candidates at the start of `picked`, and return their number."""
    picked, kept = eyecap.picked, 0
    count = draw_people(eyecap, population, sought, who)
    for other in picked[:count]:
        pick = eyecap.picks[other]
        if other != who and is_present(eyecap, other) and pick.found_by != eyecap.picks_made:
            pick.found_by = eyecap.picks_made
            picked[kept] = other
            kept += 1
    return kept


@kernel(inline=True)
def _hash(word: Hashed) -> Hashed:
    """A one-to-one hash of 32 bits (Wellons's triple32), for a key plus a person."""
    word = word & _WORD
    word = ((word ^ (word >> 17)) * 0xED5AD4BB) & _WORD
    word = ((word ^ (word >> 11)) * 0xAC4C1B51) & _WORD
    word = ((word ^ (word >> 15)) * 0x31848BAB) & _WORD
    return word ^ (word >> 14)


@kernel
def _distinct_draws(stream: Stream, draws: int, size: int) -> int:
    """Draw the number of distinct items in `draws` draws with replacement from `size` items."""
    distinct = 0
    for _ in range(draws):
        distinct += random.below(stream, size) >= distinct
    return distinct


@kernel
def _count_below(hashes: npt.NDArray[np.uint32], limit: int) -> int:
    # In 32 bits throughout, so that twice as many fit in a vector.
    count, word = np.int32(0), np.uint32(limit)
    for position in range(len(hashes)):
        count = np.int32(count + (hashes[position] < word))
    return int(count)


@kernel
def _threshold_for(hashes: npt.NDArray[np.uint32], wanted: int) -> int:
    """A number that exactly `wanted` of the hashes are below, found by interpolation."""
    low, below_low = 0, 0
    high, below_high = _HASH_RANGE, len(hashes)
    while below_low < wanted < below_high and high - low > 1:
        share = (wanted - below_low) / (below_high - below_low)
        guess = low + max(int(share * (high - low)), 1)
        below = _count_below(hashes, guess)
        if below <= wanted:
            low, below_low = guess, below
        else:
            high, below_high = guess, below
    return min(high, _WORD) if below_high == wanted else low


@kernel
def pick_threshold(eyecap: Eyecap, sought: Roster, who: int) -> None:
    """Make a random pick without storing who was picked."""
    if eyecap.fraction == 1.0:
        return
    pick = eyecap.picks[who]
    key = pick.key = random.below(eyecap.stream, _HASH_RANGE)
    size = sought.count
    chance = -float(np.expm1(size * np.log1p(-eyecap.fraction / size)))
    if chance * size >= _MANY_PICKS:
        pick.threshold = int(chance * _HASH_RANGE)
        return
    draws = random.binomial(eyecap.stream, size, eyecap.fraction)
    members, hashes = sought.members, eyecap.hashes[:size]
    for position in range(size):
        hashes[position] = _hash(key + int(members[position]))
    pick.threshold = _threshold_for(hashes, _distinct_draws(eyecap.stream, draws, size))


@kernel
def is_below_threshold(eyecap: Eyecap, who: int, other: int) -> bool:
    """Whether `pick_threshold` made candidates of two people who are in the market."""
    if eyecap.fraction == 1.0:
        return True
    if eyecap.order[who] < eyecap.order[other]:
        who, other = other, who
    pick = eyecap.picks[who]
    return _hash(int(pick.key) + int(other)) < pick.threshold


@kernel
def put(leaf: Leaf, lane: int, eyecap: Eyecap, who: int) -> None:
    """Copy a person's latest pick into their lane of a leaf, for `mask_non_candidates`."""
    leaf.pick_key[lane] = eyecap.picks[who].key
    leaf.pick_threshold[lane] = eyecap.picks[who].threshold
    leaf.pick_order[lane] = eyecap.order[who]


@kernel(inline=True)
def mask_non_candidates(rates: Lanes, eyecap: Eyecap, who: int, leaf: Leaf) -> Lanes:
    """`is_below_threshold` for a whole leaf: the rates, with 0 for all but the candidates."""
    own, order, orders = eyecap.picks[who], eyecap.order[who], load_words(leaf.pick_order)
    own_inputs, inputs = load_words(leaf.who) + own.key, load_words(leaf.pick_key) + who
    hashes = _hash(where_below(orders, order, own_inputs, inputs))
    thresholds = where_below(orders, order, own.threshold, load_words(leaf.pick_threshold))
    return kept_below(hashes, thresholds, rates)
