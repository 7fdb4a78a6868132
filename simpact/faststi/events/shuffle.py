"""`_shuffle_mating` and `_shuffle_living`: every order is equally likely."""

from simpact.engine.kernel import kernel
from simpact.engine.random import Stream, below
from simpact.engine.records import Indices
from simpact.faststi.state import FastStiState


@kernel
def _shuffle(stream: Stream, items: Indices, count: int) -> None:
    for last in range(count - 1, 0, -1):
        chosen = below(stream, last + 1)
        items[last], items[chosen] = items[chosen], items[last]


@kernel
def run_mating(state: FastStiState) -> int:
    _shuffle(state.pool_stream, state.pool.members, state.pool.length)
    return state.pool.length


@kernel
def run_living(state: FastStiState) -> int:
    people = state.people
    agents, living = people.agents, people.living
    _shuffle(state.order_stream, living, people.alive)
    for place in range(people.alive):
        agents[living[place]].place = place
    return people.alive
