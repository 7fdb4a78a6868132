"""`_rkpm`: each single member of the pool takes the nearest of the next `match_k` members.

    distance = |age gap in minutes| + 25 for each of the two who does not prefer the other's sex

With `match_distance = orientation` such a pair is infinitely far apart instead.

A pool of odd size first loses its last member. Members who are already matched or dead still count
towards the `match_k`. The distance must be below `max_match_distance`, and a tie goes to the
earlier member.
"""

import numpy as np

from simpact.engine.alarms import prefetch_alarm
from simpact.engine.journal import append
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import NONE
from simpact.faststi.events.periods import couple_timer
from simpact.faststi.limits import MOST_AGENTS
from simpact.faststi.logged import JournalKind
from simpact.faststi.people import add_link, set_link
from simpact.faststi.schedule import link_changed
from simpact.faststi.state import FastStiState
from simpact.faststi.steps import Phase

_PENALTY = 25
#: More than any distance between two agents who can be matched.
_TOO_FAR = 2**32
#: The age offset of members who cannot be chosen: too far from every real one.
_TAKEN = 2 * _TOO_FAR
#: A distance and a position are packed into one integer, with the position in this many low bits,
#: so that a single minimum finds both.
_POSITION_BITS = MOST_AGENTS.bit_length()
#: Matching can pause after `_BATCH` comparisons. The second number converts comparisons to the
#: loop's unit of work, which is one agent handled.
_BATCH = 2**26
_COMPARISONS_PER_AGENT = 128


@kernel
def pair(state: FastStiState, first: int, second: int) -> None:
    """Start a relationship. Only those before and during the simulation are counted."""
    people = state.people
    first_slot, second_slot = add_link(people, first, second), add_link(people, second, first)
    # The links come first, because `dataset_rel_period` is looked up with the two as partners.
    timer = couple_timer(state, first, second)
    set_link(people, first, first_slot, second, timer)
    set_link(people, second, second_slot, first, timer)
    link_changed(state, first, second)
    if state.phase == Phase.DURING:
        state.totals.simulation_matches += 1
        append(state.journal, float(state.tick), JournalKind.MATCH, first, second)
    elif state.phase == Phase.BEFORE:
        state.totals.initial_matches += 1
        append(state.journal, float(state.tick), JournalKind.INITIAL_MATCH, first, second)


@kernel
def _prepare(state: FastStiState) -> None:
    pool, agents = state.pool, state.people.agents
    if pool.length > 1:
        pool.length -= pool.length % 2
    members, offsets = pool.members, pool.age_offsets
    sexes, preferences = pool.sexes, pool.preferences
    for position in range(pool.length):
        prefetch(agents, members[position])
        prefetch_alarm(state.parting, members[position])
    for position in range(pool.length):
        agent = agents[members[position]]
        is_free = agent.num_partners == 0 and agent.place != NONE
        offsets[position] = agent.age_offset if is_free else _TAKEN
        sexes[position] = agent.sex
        preferences[position] = agent.sex_preferred


@kernel
def _nearest(state: FastStiState, searcher: int, end: int) -> int:
    """The position of the nearest free member after `searcher` and before `end`, or NONE."""
    pool, start = state.pool, searcher + 1
    penalty = _TOO_FAR if state.respects_orientation else _PENALTY
    offset, sex = int(pool.age_offsets[searcher]), pool.sexes[searcher]
    preference = pool.preferences[searcher]
    offsets, sexes = pool.age_offsets[start:end], pool.sexes[start:end]
    preferences = pool.preferences[start:end]

    best = _TOO_FAR << _POSITION_BITS
    for position in range(len(offsets)):
        distance = abs(int(offsets[position]) - offset)
        distance += penalty if sexes[position] != preference else 0
        distance += penalty if preferences[position] != sex else 0
        best = min(best, distance << _POSITION_BITS | position)

    distance = best >> _POSITION_BITS
    # FastSTI holds the distance in single precision.
    if distance >= _TOO_FAR or float(np.float32(distance)) >= state.parameters.max_match_distance:
        return NONE
    return start + best - (distance << _POSITION_BITS)


@kernel
def run(state: FastStiState) -> int:
    """Match one batch. `pool.searcher` is where to go on, or 0 once the whole pool is done."""
    pool = state.pool
    if pool.searcher == 0:
        _prepare(state)
    comparisons = 0
    for searcher in range(pool.searcher, pool.length - 1):
        if comparisons > _BATCH:
            pool.searcher = searcher
            return comparisons // _COMPARISONS_PER_AGENT
        if pool.age_offsets[searcher] != _TAKEN:
            end = min(searcher + 1 + state.parameters.match_k, pool.length)
            comparisons += end - searcher + _COMPARISONS_PER_AGENT
            chosen = _nearest(state, searcher, end)
            if chosen != NONE:
                pool.age_offsets[chosen] = _TAKEN
                pair(state, pool.members[searcher], pool.members[chosen])
    pool.searcher = 0
    return comparisons // _COMPARISONS_PER_AGENT
