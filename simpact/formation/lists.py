"""Stored lists of candidates, for when each person has few.

Each list is an unrolled linked list of segments. Both people of a pair have an item for the other,
which is the serial number of the other's latest pick. So the item goes stale by itself when the
other picks again or leaves. Stale items are deleted lazily: `read` compacts a list when more than a
quarter of it is stale.
"""

from typing import Annotated

import numpy as np

from simpact.engine.kernel import kernel
from simpact.engine.records import NONE, Index, Indices, Record, Table, enlarged
from simpact.engine.structs import Struct

#: With its `next` field, a segment fills four cache lines.
_SEGMENT_LENGTH = 63


class ListSegment(Record):
    next: Index
    picks: Annotated[Indices, np.dtype((np.int32, _SEGMENT_LENGTH))]


class ListHeader(Record):
    #: The newest segment, which is the only one that need not be full, and its number of items.
    head: Index
    filled: Index
    #: The serial number of this person's latest pick, or 0.
    pick: Index


class CandidateLists(Struct):
    headers: Table[ListHeader]
    segments: Table[ListSegment]
    #: How many segments have ever been used, and how many of those are in the free list, which
    #: starts at `first_free`.
    used: int
    free: int
    first_free: int
    #: For each pick so far, the person who made it; or NONE if they have since picked again or
    #: left.
    pickers: Indices
    pick_count: int
    #: The candidates in the list that was last read.
    others: Indices


@kernel
def has_room(lists: CandidateLists, living: int) -> bool:
    """Whether there is room for a pick that finds every living person."""
    spare = len(lists.segments) - lists.used + lists.free
    return spare > living + living // _SEGMENT_LENGTH and lists.pick_count + 1 < len(lists.pickers)


def make_room(lists: CandidateLists, people: int, living: int) -> None:
    lists.headers = enlarged(lists.headers, people)
    lists.others = enlarged(lists.others, people)
    lists.pickers = enlarged(lists.pickers, lists.pick_count + people + 1)
    lists.segments = enlarged(lists.segments, lists.used - lists.free + 2 * living + 1)


@kernel
def _new_segment(lists: CandidateLists) -> int:
    if lists.free == 0:
        lists.used += 1
        return lists.used - 1
    position = lists.first_free
    lists.first_free = lists.segments[position].next
    lists.free -= 1
    return position


@kernel
def _append(lists: CandidateLists, header: ListHeader, pick: int) -> None:
    if header.filled == 0 or header.filled == _SEGMENT_LENGTH:
        position = _new_segment(lists)
        lists.segments[position].next = header.head if header.filled > 0 else NONE
        header.head, header.filled = position, 0
    lists.segments[header.head].picks[header.filled] = pick
    header.filled += 1


@kernel
def _empty(lists: CandidateLists, header: ListHeader) -> None:
    position = header.head if header.filled > 0 else NONE
    while position != NONE:
        following = lists.segments[position].next
        lists.segments[position].next = lists.first_free
        lists.first_free = position
        lists.free += 1
        position = following
    header.filled = 0


@kernel
def add_pick(lists: CandidateLists, who: int, picked: Indices) -> None:
    """Make candidates of a person, whose list must be empty, and those whom they picked."""
    own = lists.headers[who]
    lists.pick_count += 1
    own.pick = lists.pick_count
    lists.pickers[own.pick] = who
    for other in picked:
        _append(lists, own, lists.headers[other].pick)
        _append(lists, lists.headers[other], own.pick)


@kernel
def forget(lists: CandidateLists, who: int) -> None:
    """End all of a person's candidacies."""
    lists.pickers[lists.headers[who].pick] = NONE
    _empty(lists, lists.headers[who])


@kernel(inline=True)
def gather(lists: CandidateLists, who: int, others: Indices) -> tuple[int, int]:
    """Put a person's candidates at the start of `others`; return their number, and the list's."""
    header, pickers = lists.headers[who], lists.pickers
    count = entries = 0
    filled = header.filled
    position = header.head if filled > 0 else NONE
    while position != NONE:
        segment = lists.segments[position]
        for pick in segment.picks[:filled]:
            other = others[np.uint64(count)] = pickers[np.uint32(pick)]
            count += other != NONE
        entries += filled
        position, filled = segment.next, _SEGMENT_LENGTH
    return count, entries


@kernel
def read(lists: CandidateLists, who: int) -> int:
    """Put a person's candidates at the start of `lists.others`, and return their number."""
    header, others = lists.headers[who], lists.others
    count, entries = gather(lists, who, others)
    if 4 * count < 3 * entries:
        _empty(lists, header)
        for other in others[:count]:
            _append(lists, header, lists.headers[other].pick)
    return count


@kernel
def contains(lists: CandidateLists, who: int, other: int) -> bool:
    pick, filled = lists.headers[other].pick, lists.headers[who].filled
    position = lists.headers[who].head if filled > 0 else NONE
    matches = 0
    while position != NONE:
        segment = lists.segments[position]
        for entry in range(filled):
            matches += segment.picks[entry] == pick
        position, filled = segment.next, _SEGMENT_LENGTH
    return matches > 0
