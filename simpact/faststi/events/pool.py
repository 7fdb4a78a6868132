"""Filling the mating pool. It is emptied first, and is in the order of the list of the living.

_initial_mating:  each single agent, with probability dataset_gen_mating
_mating_pool:     each single agent whose timer is below the tick
"""

from simpact.engine.alarms import list_due
from simpact.engine.kernel import kernel
from simpact.faststi.lookup import draw_yes
from simpact.faststi.people import sort_by_place
from simpact.faststi.state import FastStiState


@kernel
def run_initial(state: FastStiState) -> int:
    people, pool = state.people, state.pool
    pool.length = 0
    for place in range(people.alive):
        who = people.living[place]
        is_single = people.agents[who].num_partners == 0
        if is_single and draw_yes(state.gen_mating, people, who, state.pool_stream):
            pool.members[pool.length] = who
            pool.length += 1
    return people.alive


@kernel
def run(state: FastStiState) -> int:
    pool = state.pool
    pool.length = list_due(state.seeking, state.people.count, state.tick, pool.members)
    return pool.length


@kernel
def sort(state: FastStiState) -> int:
    """The second half of `_mating_pool`, which is left out if a shuffle follows."""
    sort_by_place(state, state.pool.members, state.pool.length)
    return state.pool.length
